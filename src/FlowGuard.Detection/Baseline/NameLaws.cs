using FlowGuard.Detection.Connections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// One answer to one of the questions that are asked of a conversation's names. The answers to a question lie together, and a
/// library names them.
/// </summary>
internal enum NameTrait
{
    // Whether the peer has a name: over TCP, and over other protocols, where peers are often introduced by a server.
    UnnamedTcp,
    NamedTcp,
    UnnamedOther,
    NamedOther,

    // How a TCP conversation began: one with no name, and one with a name.
    UnnamedSilent,
    UnnamedTls,
    UnnamedHttp,
    NamedSilent,
    NamedTls,
    NamedHttp,

    // The name's form, and whether its domain is familiar or popular.
    BareDomain,
    Www,
    Subdomain,
    UnknownDomain,
    WellKnownDomain,

    // What the client's other lookups have lately come to.
    NoFailures,
    AfterFailures,
}

/// <summary>How often each <see cref="NameTrait"/> is the answer to its question, in attacks and in clean traffic.</summary>
internal sealed record NameLaws(float[] Attacks, float[] Clean)
{
    public const int Traits = (int)NameTrait.AfterFailures + 1, MostAnswers = 5;

    private static readonly NameTrait[] FirstAnswers =
    [
        NameTrait.UnnamedTcp, NameTrait.UnnamedOther, NameTrait.UnnamedSilent, NameTrait.NamedSilent, NameTrait.BareDomain,
        NameTrait.UnknownDomain, NameTrait.NoFailures, (NameTrait)Traits,
    ];

    /// <summary>Laws under which no trait says anything.</summary>
    public static NameLaws Even { get; } = new(Shares(new float[Traits]), Shares(new float[Traits]));

    /// <summary>Turns counts into shares, as if each answer had been given half a time more.</summary>
    public static float[] Shares(float[] counts) =>
        [.. counts.Select((count, trait) => (count + 0.5f) / counts[QuestionOf((NameTrait)trait)].Sum(each => each + 0.5f))];

    /// <summary>All the answers to the question of one.</summary>
    public static Range QuestionOf(NameTrait trait)
    {
        int next = 1;
        while (FirstAnswers[next] <= trait)
            next++;
        return (int)FirstAnswers[next - 1]..(int)FirstAnswers[next];
    }

    /// <summary>The answers to those questions that the input can answer. Without names there are none.</summary>
    public static Span<NameTrait> TraitsOf(NameFacts facts, Service service, Span<NameTrait> room)
    {
        int count = 0;
        bool isNamed = facts.Has(NameFacts.Named), isTcp = service.Protocol == IpProtocol.Tcp;
        if (facts.Has(NameFacts.SeesLookups | NameFacts.SeesHellos))
            room[count++] = (isTcp ? NameTrait.UnnamedTcp : NameTrait.UnnamedOther) + (isNamed ? 1 : 0);
        if (facts.Has(NameFacts.SeesHellos))
        {
            room[count++] = (isNamed ? NameTrait.NamedSilent : NameTrait.UnnamedSilent)
                + (facts.Has(NameFacts.Tls) ? 1 : facts.Has(NameFacts.Http) ? 2 : 0);
        }

        if (isNamed)
        {
            room[count++] = facts.Has(NameFacts.Subdomain) ? NameTrait.Subdomain
                : facts.Has(NameFacts.Bare) ? NameTrait.BareDomain
                : NameTrait.Www;
            room[count++] = facts.Has(NameFacts.Familiar | NameFacts.Popular) ? NameTrait.WellKnownDomain : NameTrait.UnknownDomain;
        }

        if (facts.Has(NameFacts.SeesLookups))
            room[count++] = facts.Has(NameFacts.AfterFailures) ? NameTrait.AfterFailures : NameTrait.NoFailures;
        return room[..count];
    }

    /// <summary>The log-likelihood ratio of a trait that a share of clean conversations have.</summary>
    /// <remarks>That a domain is not known to be well known says nothing, since most sites have no list of popular ones.</remarks>
    public float Weigh(NameTrait trait, float clean) =>
        trait == NameTrait.UnknownDomain ? 0 : MathF.Log(Attacks[(int)trait] / clean);
}
