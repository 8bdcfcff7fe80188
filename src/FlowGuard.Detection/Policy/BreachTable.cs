using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Policy;

/// <summary>The breaches of the last hours. A rule that many sources break cannot crowd out the others.</summary>
internal sealed class BreachTable : IArchived
{
    private const int Limit = 8192;

    // Keeps a shard's report under the megabyte that a Kafka broker takes. The rest wait for the next step.
    private const int ReportedPerStep = 256;

    private readonly Dictionary<(ulong Rule, Address Source), Breach> _index = [];
    private List<Breach> _breaches = [];
    private bool _hasDue;
    private long _shed;

    public void Add(BrokenRule rule, in Flow flow)
    {
        if (!_index.TryGetValue((rule.Key, flow.Source), out Breach? breach))
        {
            if (_breaches.Count >= Limit)
                MakeRoom();
            _breaches.Add(_index[(rule.Key, flow.Source)] = breach = new Breach(rule, flow.Source));
        }

        breach.Add(flow);
        _hasDue = true;
    }

    /// <summary>Ends a step. The rules take turns, and so do their sources, new ones first.</summary>
    public void Report(long end, List<Finding> findings)
    {
        if (end % EventTime.Minute == 0 && _breaches.RemoveAll(breach => !breach.IsDue && end - breach.Last > Breach.Lasts) > 0)
            Reindex();
        if (!_hasDue)
            return;
        var due = new Queue<Breach>(InTurn(_breaches.Where(breach => breach.IsDue)));
        for (int room = ReportedPerStep; room > 0 && due.TryDequeue(out Breach? breach); room--)
        {
            findings.Add(breach.TakeFinding());
            if (breach.IsDue)
                due.Enqueue(breach);
        }

        _hasDue = due.Count > 0;
    }

    public void Clear()
    {
        _breaches.Clear();
        _index.Clear();
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Table, "policy_breaches", _breaches.Count, High: Limit));
        readings.Add(new Reading(ReadingKind.Count, "policy_breaches_shed", _shed));
    }

    public void Transfer(Archive archive)
    {
        archive.List(_breaches, breach => Breach.Pass(archive, breach));
        if (archive.IsLoading)
            Reindex();
        _hasDue = true;
    }

    private static IEnumerable<Breach> InTurn(IEnumerable<Breach> breaches) => breaches.GroupBy(breach => breach.Rule.Key)
        .SelectMany(ofRule => ofRule.OrderBy(breach => breach.WasReported).ThenByDescending(breach => breach.Last).Index())
        .OrderBy(each => each.Index).Select(each => each.Item);

    private void MakeRoom()
    {
        List<Breach> inTurn = [.. InTurn(_breaches)];
        _shed += inTurn.Skip(Limit / 2).Count(breach => !breach.WasReported);
        _breaches = inTurn[..(Limit / 2)];
        Reindex();
    }

    private void Reindex()
    {
        _index.Clear();
        foreach (Breach breach in _breaches)
            _index[(breach.Rule.Key, breach.Source)] = breach;
    }
}
