using FlowGuard.Detection.Options;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Detection.Incidents.Suppression;

/// <summary>
/// The addresses that each client knows by a name in some rule's Domain, so that the rule also holds for flows and findings that
/// have no name. Another name for the same address ends that, since many sites share one.
/// </summary>
internal sealed class RulePeers : IArchived
{
    private const int Limit = 65_536;
    private const long KeepFor = EventTime.Day;

    private readonly Dictionary<(Address Client, Address Peer), (string Name, long Seen)> _named = [];
    private long _now;

    public string? NameOf(Address client, Address peer) =>
        _named.TryGetValue((client, peer), out var known) && _now - known.Seen <= KeepFor ? known.Name : null;

    /// <summary>Takes a step's name records, and the domains of all the rules.</summary>
    public void Learn(ReadOnlySpan<Flow> names, string[] domains, long time)
    {
        _now = time;
        Span<char> buffer = stackalloc char[DomainName.Kept];
        foreach (ref readonly Flow each in domains.Length == 0 ? [] : names)
        {
            var record = NameRecord.Of(each);
            if (record.Source is not (NameSource.Answer or NameSource.Tls or NameSource.Http or NameSource.Log)
                || record.Name.IsEmpty)
                continue;
            ReadOnlySpan<char> name = Domains.WholeLabels(record.Name, buffer);
            if (CompiledRule.HoldsName(domains, name))
                _named[(record.Client, record.Peer)] = (name.ToString(), time);
            else
                _named.Remove((record.Client, record.Peer));
        }

        if (_named.Count <= Limit)
            return;
        foreach (var (pair, _) in _named.OrderByDescending(each => (each.Value.Seen, each.Key)).Skip(Limit / 2).ToList())
            _named.Remove(pair);
    }

    public void Transfer(Archive archive) => archive.Items(
        [.. _named.OrderBy(each => each.Key)],
        (KeyValuePair<(Address Client, Address Peer), (string Name, long Seen)> each) => new(
            (archive.Pass(each.Key.Client), archive.Pass(each.Key.Peer)),
            (archive.Pass(each.Value.Name), archive.Pass(each.Value.Seen))),
        each => _named[each.Key] = each.Value);
}
