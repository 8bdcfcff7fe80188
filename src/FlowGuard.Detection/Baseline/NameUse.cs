using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>How this network's new peers were named, and so what a conversation's names say here.</summary>
internal sealed class NameUse(NameLaws laws) : IArchived
{
    // The library's law of clean traffic counts for so many peers, and keeps this share however many there have been: a program
    // that is new here need not be like the others.
    private const float LibraryPeers = 20, LibraryShare = 0.5f;

    // An attacker chooses the names, so this share of attacks is taken to have those of clean traffic. That bounds what
    // ordinary names can take from a score.
    private const float Disguised = 0.3f;

    private const long HalfLife = 7 * EventTime.Day;

    private readonly float[] _peers = new float[NameLaws.Traits];
    private long _age;

    public void Advance(long age)
    {
        foreach (ref float peers in age / HalfLife != _age / HalfLife ? _peers.AsSpan() : [])
            peers /= 2;
        _age = age;
    }

    public void Observe(ReadOnlySpan<Connection> connections)
    {
        Span<NameTrait> room = stackalloc NameTrait[NameLaws.MostAnswers];
        foreach (ref readonly Connection connection in connections)
        {
            if (connection is not { Facts: not NameFacts.None, IsFirstCall: true, Outcome: not Outcome.Unanswered })
                continue;
            foreach (NameTrait trait in NameLaws.TraitsOf(connection.Facts, connection.Service, room))
                _peers[(int)trait]++;
        }
    }

    /// <summary>How many of the new peers here had a trait, and of how many its question was asked.</summary>
    public (float Peers, float Asked) CountOf(NameTrait trait)
    {
        float asked = 0;
        foreach (float peers in _peers.AsSpan(NameLaws.QuestionOf(trait)))
            asked += peers;
        return (_peers[(int)trait], asked);
    }

    /// <summary>The log-likelihood ratio of a trait, for attacks against this network's new peers.</summary>
    public float Weigh(NameTrait trait)
    {
        (float peers, float asked) = CountOf(trait);
        float shipped = laws.Clean[(int)trait], own = (peers + (LibraryPeers * shipped)) / (asked + LibraryPeers);
        return laws.Weigh(trait, (LibraryShare * shipped) + ((1 - LibraryShare) * own));
    }

    /// <summary>The same for all of a conversation's traits; 0 where the input has no names.</summary>
    public float Weigh(NameFacts facts, Service service)
    {
        float chosen = 0, wellKnown = 0;
        foreach (NameTrait trait in NameLaws.TraitsOf(facts, service, stackalloc NameTrait[NameLaws.MostAnswers]))
            (trait == NameTrait.WellKnownDomain ? ref wellKnown : ref chosen) += Weigh(trait);
        return wellKnown + (chosen == 0 ? 0 : MathF.Log(Disguised + ((1 - Disguised) * MathF.Exp(chosen))));
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _age);
        archive.Values(_peers.AsSpan(0, archive.Pass(_peers.Length)));
    }
}
