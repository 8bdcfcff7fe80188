using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Explanations;

/// <summary>Joins a host's anomalies to its conversations, and ranks what it did from the least usual.</summary>
/// <param name="host">The host.</param>
/// <param name="services">What is normal on each service.</param>
/// <param name="learnedUntil">The end of the learning period.</param>
internal sealed class Explainer(Address host, ServiceModels services, long learnedUntil)
{
    // A conversation's own past is shown as usual from this many symbols on.
    private const int FewestOwnSymbols = 4;

    // A scan or a flood is made of conversations of no more than this many connections.
    private const int MostTries = 3;

    // A page and its objects load within this time.
    private const long Lasting = 5 * EventTime.Minute;

    public HostExplanation Explain(
        UsualBehaviour usual, IEnumerable<WeighedAnomaly> anomalies, IReadOnlyList<Conversation> conversations, int most)
    {
        List<Activity> activities = [];
        HashSet<Conversation> explained = [];
        foreach (WeighedAnomaly anomaly in anomalies.OrderByDescending(anomaly =>
            anomaly.Finding.Statistic / anomaly.Finding.Threshold))
        {
            // Several tests see the same traffic, and the strongest speaks for them.
            List<Conversation> parts = [.. conversations.Where(each => IsPartOf(each, anomaly))];
            if (parts.Count > 0 ? parts.TrueForAll(explained.Contains) : activities.Exists(old => IsLike(old.Anomaly!, anomaly)))
                continue;
            parts.RemoveAll(part => !explained.Add(part));
            var activity = new Activity
            {
                Verdict = anomaly.Verdict,
                Message = anomaly.Finding.Message,
                Start = anomaly.Finding.Onset,
                End = anomaly.End,
                Anomaly = anomaly,
            };
            activities.Add(parts.Count == 0 ? activity : With(activity, parts, anomaly.Finding.Onset, anomaly.End));
        }

        int room = Math.Max(0, most - activities.Count);
        List<Conversation> rest = Shortened(Ranked(conversations.Where(each => !explained.Contains(each))), room);
        int total = activities.Count + rest.Count;
        activities.AddRange(rest.Take(room).Select(Ordinary));
        return new HostExplanation(
            host, usual, [.. activities.Take(most)], Math.Max(0, total - most),
            conversations.Count == 0 ? 0 : conversations.Min(each => each.First),
            conversations.Count == 0 ? 0 : conversations.Max(each => each.Last), learnedUntil);
    }

    private static List<Conversation> Ranked(IEnumerable<Conversation> conversations) =>
    [
        .. conversations.OrderByDescending(each => each.IsJudged)
            .ThenByDescending(each => each is { IsNewPeer: true, IsGroup: false })
            .ThenByDescending(each => each is { IsNewContact: true, IsGroup: false })
            .ThenByDescending(each => each.Strip.Marks.Count).ThenByDescending(each => each.Sent).ThenBy(each => each.First),
    ];

    // Browsing makes many short conversations. Where not all fit, most are shown together, so that the long ones get a place.
    private static List<Conversation> Shortened(List<Conversation> ranked, int room)
    {
        if (ranked.Count <= room)
            return ranked;
        ILookup<bool, Conversation> isShort = ranked.Skip((room + 2) / 3)
            .ToLookup(each => each.IsGroup || each.Last - each.First < Lasting || each.Strip.Marks.Count <= MostTries);
        IEnumerable<Conversation> groups = isShort[true].GroupBy(each => (each.AsServer, each.Class))
            .Select(group => group.Count() == 1 ? group.First() : Conversation.Sum([.. group]));
        return [.. ranked.Take((room + 2) / 3), .. Ranked(isShort[false].Concat(groups))];
    }

    private static bool IsLike(WeighedAnomaly old, WeighedAnomaly next) =>
        (old.Finding.Source, old.Finding.Destination) == (next.Finding.Source, next.Finding.Destination)
        && (old.Finding.Port == next.Finding.Port || next.Finding.Port is null) && next.Finding.Onset <= old.End
        && old.Finding.Onset <= next.End;

    private static List<Symbol> Latest(IEnumerable<Mark> marks) =>
        [.. marks.TakeLast(SymbolWindow.Capacity).Select(mark => mark.Symbol)];

    private bool IsPartOf(Conversation conversation, WeighedAnomaly anomaly)
    {
        if (conversation.IsRemainder)
            return false;
        Finding finding = anomaly.Finding;
        bool asServer = finding.Destination == host;
        Address? peer = asServer ? finding.Source : finding.Destination;
        if (conversation.AsServer != asServer || conversation.First > anomaly.End || conversation.Last < finding.Onset
            || (finding.Protocol is { } protocol && protocol != conversation.Service.Protocol))
            return false;
        bool isOnService = finding.Port is null || finding.Port == conversation.Service.Port;
        if (peer is not null && conversation.Peer == peer && isOnService && finding.Kind != AnomalyKind.PortScan)
            return true;

        // Where the finding is of many peers or ports, so is a group, and the few conversations that came before it are short.
        bool isOfFailures = 2 * finding.Samples.Count(flow => flow.Result() == Outcome.Unanswered) > finding.Samples.Count;
        if (finding.Kind == AnomalyKind.BehaviourChange || isOfFailures != conversation.MostlyFailed)
            return false;
        bool isWithPeer = peer is null || conversation.Peer == peer;
        return conversation.IsGroup
            ? (peer is null || finding.Port is null) && (isWithPeer || conversation.Peer is null)
                && (isOnService || conversation.Service.Port == 0)
            : (peer is not null || finding.Port is not null) && isWithPeer && isOnService
                && conversation.Connections <= MostTries && conversation.First >= finding.Onset;
    }

    private Activity Ordinary(Conversation conversation) => With(
        new Activity
        {
            Verdict = conversation.IsJudged ? Verdict.Ordinary : Verdict.Learned,
            Message = Describe(conversation),
            Start = conversation.First,
            End = conversation.Last,
        },
        [conversation],
        conversation.IsJudged ? learnedUntil + 1 : 0,
        long.MaxValue);

    private Activity With(Activity activity, List<Conversation> parts, long from, long to)
    {
        var traffic = Conversation.Sum(parts);
        IReadOnlyList<Mark> marks = traffic.Strip.Marks;
        from -= traffic.Strip.Resolution - 1;
        List<Symbol> before = Latest(marks.Where(mark => mark.Time < from));
        bool isOwn = before.Count >= FewestOwnSymbols && !traffic.IsGroup && !traffic.IsNewPeer;
        return activity with
        {
            Traffic = traffic,
            Pause = parts is [var only] ? only.Pause : 0,
            Now = Latest(marks.Where(mark => mark.Time >= from && mark.Time <= to)),
            Usual = isOwn ? before : Typical(services.Of(traffic.Direction, traffic.Class).Examples),
            IsUsualItsOwn = isOwn,
        };
    }

    // The example whose mix of rhythms and outcomes is nearest to that of all the examples.
    private static List<Symbol> Typical(IReadOnlyList<SymbolWindow> examples)
    {
        List<List<Symbol>> windows =
            [.. examples.Select(window => Enumerable.Range(0, window.Length).Select(i => window[i]).ToList())];
        double[] mean =
        [
            .. Enumerable.Range(0, Symbol.Observations).Select(value => windows.Sum(each => Share(each, value)) / windows.Count),
        ];
        return windows.MinBy(each => mean.Select((share, value) => Math.Abs(share - Share(each, value))).Sum()) ?? [];

        static double Share(List<Symbol> window, int observation) =>
            (double)window.Count(symbol => symbol.Observation == observation) / window.Count;
    }

    private string Describe(Conversation each)
    {
        string peer = each.Peer is { } one
            ? $"{(each.IsNewPeer && !each.AsServer ? "the new peer " : "")}{(each.Domain is { } name ? $"{name} ({one})" : one)}"
            : $"several hosts{(each.Domain is null ? "" : $" of {each.Domain}")}";
        string service = each.Service == default ? ""
            : $" on {each.Service}{(each.IsGroup && each.Service.IsRarePorts ? " ports" : "")}";
        string who = each.AsServer ? $"{peer} called {host}" : $"{host} called {peer}";
        string times = each.Connections switch { 0 => "earlier", 1 => "once", var count => $"{count:N0} times" };
        List<string> parts = [$"{who}{service} {times}"];
        if (each.Last - each.First >= EventTime.Second)
            parts[0] += $"{(each.Connections > 1 ? " in" : " and kept on for")} {Words.Span(each.Last - each.First)}";
        if (each.Pause > 0)
            parts.Add($"every {Words.Span(each.Pause)}");
        if (each.Unanswered > 0)
            parts.Add(each.Unanswered == each.Connections ? "never answered" : $"{each.Unanswered:N0} unanswered");
        if (each is { IsNewContact: true, IsNewPeer: false, IsGroup: false })
            parts.Add("a new contact");
        (double forth, double back) = each.AsServer ? (each.Received, each.Sent) : (each.Sent, each.Received);
        return string.Join(", ", parts) + (forth + back > 0 ? $"; {Words.Bytes(forth)} sent, {Words.Bytes(back)} back" : "");
    }
}
