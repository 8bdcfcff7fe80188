using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using static FlowGuard.Detection.Collections.AgingBloomFilter;

namespace FlowGuard.Detection.Identity;

/// <summary>
/// Picks the DNS lookups that are counted: those of domains that do not exist, as a bot with generated domains makes, and those
/// of ever more names under one new domain, as a tunnel makes. A name counts once for a client in a quarter of an hour or so.
/// </summary>
internal sealed class LookupWatch(NameMemory names) : IArchived
{
    private const long Generation = 15 * EventTime.Minute, ResolverGeneration = EventTime.Day;

    // A site has a few names under its domain, and a person mistypes a domain or two.
    private const int NamesOfASite = 8, SeveralFailures = 3;

    private readonly AgingBloomFilter _lately = new(wordsLog2: 16), _resolvers = new(wordsLog2: 10);
    private long _age;

    public void Advance(long age)
    {
        _lately.AgeEvery(Generation, _age, age);
        _resolvers.AgeEvery(ResolverGeneration, _age, age);
        _age = age;
    }

    /// <inheritdoc cref="NameFacts.AfterFailures"/>
    public bool HasFailedLately(ulong client) => _lately.Contains(Beside(client, SeveralFailures));

    /// <summary>What a lookup counts as, if anything. It comes before <see cref="NameMemory"/> has it.</summary>
    public Familiarity Observe(in NameRecord lookup, PeerName? name, in Step step)
    {
        if (name is not { IsPublic: true } || !step.Home.Contains(lookup.Client))
            return Familiarity.None;

        // What a resolver passes on has been counted for its clients.
        ulong client = Fingerprint.Of(lookup.Client);
        if (lookup.Peer != lookup.Client && step.Home.Contains(lookup.Peer))
            _resolvers.Add(Fingerprint.Of(lookup.Peer));
        if (_resolvers.Contains(client) || (names.IsFamiliar(name) && !step.Learning) || names.IsPopular(name))
            return Familiarity.None;
        ulong domain = Fingerprint.Of(client, name.DomainKey, 0);
        if (lookup.Result == LookupResult.NoSuchName && !names.Exists(name) && _lately.Add(domain))
        {
            Tally(client, SeveralFailures);
            return Familiarity.FailedLookup;
        }

        return name.SubdomainLength > 0 && _lately.Add(Fingerprint.Of(domain, name.Name.Hash, 0)) && Tally(domain, NamesOfASite)
            ? Familiarity.DataLookup
            : Familiarity.None;
    }

    public void Interrupt() => _lately.Clear();

    public void Transfer(Archive archive)
    {
        archive.Value(ref _age);
        _lately.Transfer(archive);
        _resolvers.Transfer(archive);
    }

    // Sets the next of a key's marks, and returns whether it had them all.
    private bool Tally(ulong key, int marks)
    {
        if (_lately.Refresh(Beside(key, (ulong)marks)))
            return true;
        int next = 1;
        while (next < marks && !_lately.Add(Beside(key, (ulong)next)))
            next++;
        if (next == marks)
            _lately.Add(Beside(key, (ulong)marks));
        return false;
    }
}
