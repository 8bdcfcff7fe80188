using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Scoring;

namespace FlowGuard.Detection.Incidents;

/// <summary>The reasons that a conversation's names give, each with the log-odds that it adds.</summary>
internal static class NameReasons
{
    // A share of this network's new peers is given once there have been this many.
    private const int FewestPeers = 20;

    public static IEnumerable<(string Text, float Weight)> Of(Anomaly anomaly, SharedBaseline shared)
    {
        NameUse use = anomaly.IsOfOpening ? shared.UntaughtNames : shared.Names;
        NameTrait[] traits =
            [.. NameLaws.TraitsOf(anomaly.Stream!.Facts, Service.Of(anomaly.Sample), new NameTrait[NameLaws.MostAnswers])];
        return from trait in traits
               let text = Words(trait, anomaly, use)
               where text is not null && use.Weigh(trait) > 0
               select (text, use.Weigh(trait));
    }

    private static string? Words(NameTrait trait, Anomaly anomaly, NameUse use) => trait switch
    {
        NameTrait.UnnamedTcp or NameTrait.UnnamedOther => "no lookup or request named the peer"
            + (use.CountOf(trait) is (var peers, >= FewestPeers and var asked)
                ? $", as with {peers:N0} of the last {asked:N0} new peers here"
                : ""),
        NameTrait.UnnamedSilent or NameTrait.NamedSilent => "no TLS hello or HTTP request was seen in it",
        NameTrait.UnnamedTls => "its TLS hello named no server",
        NameTrait.UnnamedHttp or NameTrait.NamedHttp => "it used plain HTTP",
        NameTrait.BareDomain => "the name is a bare domain",
        NameTrait.AfterFailures => $"{anomaly.Behaviour.Host} had just looked up several domains that do not exist",
        _ => null,
    };
}
