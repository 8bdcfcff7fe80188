using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>
/// The strongest reasons for a conversation's score, in the units of its traffic. A reason weighs what the score would lose if
/// its inputs were those of a typical clean conversation.
/// </summary>
internal static class ConversationReasons
{
    private const int Most = 3, Fewest = 2;

    // A third reason is given if it weighs this much, in log-odds.
    private const float Notable = 0.3f;

    // Each is worded only where the words are true of the traffic.
    private static readonly Reason[] All =
    [
        new([Input.ServiceShare], ServiceIsRare),
        new([Input.RepeatedShare], (_, stream) =>
            stream.Totals is { Repeated: > 1 } totals && 2 * totals.Repeated >= totals.Connections
            ? $"{totals.Repeated:N0} of {totals.Connections:N0} had the size of one just before" : null),
        new([Input.SteadyShare, Input.GapSpread], (_, stream) =>
            stream.Totals is { Steady: > 1 } totals && 2 * totals.Steady >= totals.Spaced
                && totals.Connections <= 4 * totals.Spaced
                ? $"{totals.Steady:N0} came after the same pause as before, lately {Words.Span(stream.Pause)}" : null),
        new([Input.SentOverService, Input.PacketsOverService], SizeIsLarge),
        new([Input.LikelihoodRatio], (_, stream) => stream.Inputs.Get(Input.LikelihoodRatio) > 2
            ? $"{Exchanges(stream)}, in a pattern more like known attacks than clean traffic" : null),
        new([Input.Divergence], (_, stream) => stream.Inputs.Get(Input.Divergence) > 1
            ? $"{Exchanges(stream)}, in a pattern that the service has not shown here" : null),
        new([Input.IsServiceNewToHost], (anomaly, stream) => stream.Inputs.Get(Input.IsServiceNewToHost) > 0
            ? $"{HomeEnd(anomaly)} was not seen to {(IsInbound(anomaly) ? "answer" : "use")} {ServiceOf(anomaly)} until lately"
            : null),
        new([Input.NetworkNovelty], (anomaly, stream) =>
            stream.Inputs.Get(Input.NetworkNovelty) > 0 && anomaly.Proxy != anomaly.Peer
            ? $"its /{(anomaly.Peer.IsV4 ? 24 : 48)} is new here too" : null),
        new([Input.FurtherMinutes], (_, stream) => stream.Totals.FurtherMinutes > 1
            ? $"open connections carried traffic in {stream.Totals.FurtherMinutes:N0} further minutes" : null),
        new([Input.UnansweredShare], (_, stream) =>
            stream.Totals is { Unanswered: > 1 } totals && totals.Unanswered < totals.Connections
            ? $"{totals.Unanswered:N0} were not answered" : null),
        new([Input.SentOverReceived, Input.TotalSent], (_, stream) => stream.Totals.Sent > stream.Totals.Received
            ? $"{Words.Bytes(stream.Totals.Sent)} went out and {Words.Bytes(stream.Totals.Received)} came back" : null),
        new([Input.IsPeerAClient], (anomaly, stream) => stream.Inputs.Get(Input.IsPeerAClient) > 0
            && stream.Inputs.Get(Input.OtherClients) == 0 ? $"{anomaly.Peer} also makes connections of its own"
            : null),
        new([Input.OtherClients], (anomaly, stream) => stream.Inputs.Get(Input.OtherClients) > 0 ? null
            : anomaly.Behaviour.Direction == Direction.Outbound ? "no other host here has connected to that peer"
            : $"no other client of {anomaly.Peer} on that service is remembered"),
        new([Input.IsNew], (anomaly, stream) => stream.Inputs.Get(Input.IsNew) == 0 ? null
            : anomaly.Behaviour.Direction == Direction.Outbound ? "nobody here was seen to connect to it until lately"
            : "the two were not seen to use that service until lately"),
        new([Input.ContactRate], (anomaly, stream) =>
            !IsInbound(anomaly) && stream.Inputs.Get(Input.ContactRate) is > 0 and < 10 and var rate
                ? $"{anomaly.Behaviour.Host} makes about {Words.Count(Math.Max(0.1, rate), "new contact")} an hour" : null),
        new([Input.Connections, Input.SpacedConnections], (_, stream) => Exchanges(stream)),
    ];

    public static List<string> Of(Anomaly anomaly, SharedBaseline shared)
    {
        StreamEvidence stream = anomaly.Stream!;
        Library library = shared.Library;
        Forest forest = anomaly.IsOfOpening && library.Opening is { } opening ? opening.Forest : library.Forest;
        float score = forest.Score(stream.Inputs);
        List<(string Text, float Weight)> weighed = [.. NameReasons.Of(anomaly, shared)];
        foreach (Reason reason in All)
        {
            if ((anomaly.IsOfOpening && !OpeningModel.Knows(reason.Inputs[0])) || reason.Words(anomaly, stream) is not { } text)
                continue;
            Inputs without = stream.Inputs;
            foreach (Input input in reason.Inputs)
                without.At(input) = library.Typical.Get(input);
            bool isTheTest = anomaly.Measure == Measure.Divergence && reason.Inputs[0] == Input.Divergence;
            weighed.Add((text, isTheTest ? float.MaxValue : reason == All[^1] ? float.MinValue
                : score - forest.Score(without)));
        }

        // Several reasons begin with the sizes, which are said once.
        return
        [
            .. weighed.OrderByDescending(reason => reason.Weight)
                .DistinctBy(reason => reason.Text.StartsWith(Exchanges(stream), StringComparison.Ordinal) ? "" : reason.Text)
                .Where((reason, rank) => rank < Fewest || reason.Weight >= Notable).Take(Most).Select(reason => reason.Text),
        ];
    }

    private static bool IsInbound(Anomaly anomaly) => anomaly.Behaviour.Direction == Direction.Inbound;

    private static Address HomeEnd(Anomaly anomaly) => IsInbound(anomaly) ? anomaly.Peer : anomaly.Behaviour.Host;

    private static Service ServiceOf(Anomaly anomaly) => Service.Of(anomaly.Sample);

    private static string Exchanges(StreamEvidence stream)
    {
        StreamTotals totals = stream.Totals;
        if (totals.Sent + totals.Received == 0)
            return $"it had {Words.Count(totals.Spaced, "burst")} of connections";
        string each = totals.Symbols == 1 ? "" : totals.FurtherMinutes > totals.Connections ? " in an active minute"
            : " on average";
        int parts = totals.FurtherMinutes > totals.Connections ? totals.Symbols : totals.Connections;
        return $"it sent {Words.Bytes(totals.Sent / parts)} and got {Words.Bytes(totals.Received / parts)}{each}";
    }

    private static string? ServiceIsRare(Anomaly anomaly, StreamEvidence stream)
    {
        const float Rare = 0.05f;
        float share = stream.Inputs.Get(Input.ServiceShare);
        string direction = anomaly.Behaviour.Direction.ToString().ToLowerInvariant();
        string protocol = ServiceOf(anomaly).Protocol == IpProtocol.Tcp ? "TCP" : "non-TCP";
        string contacts = Words.Count(double.Parse((1 / share).ToString("G2")));
        return share > Rare ? null : $"{ServiceOf(anomaly)} has about 1 in {contacts} {direction} {protocol} contacts here";
    }

    private static string? SizeIsLarge(Anomaly anomaly, StreamEvidence stream)
    {
        float sent = (float)stream.Totals.Sent / stream.Totals.Symbols;
        string usual = anomaly.Behaviour.Service.IsRarePorts ? "rare services" : ServiceOf(anomaly).ToString();
        return stream.UsualSent > 0 && sent >= 2 * stream.UsualSent
            ? $"{Exchanges(stream)}, where a connection on {usual} usually sends about {Words.Bytes(stream.UsualSent)}"
            : null;
    }

    private sealed record Reason(Input[] Inputs, Func<Anomaly, StreamEvidence, string?> Words);
}
