using System.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Scoring;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Explanations;

/// <summary>How much is recorded.</summary>
/// <param name="Hosts">The most hosts that are followed.</param>
/// <param name="Conversations">The most conversations that are kept apart for each.</param>
/// <param name="Recent">The most connections of all hosts that are kept, a power of two.</param>
/// <param name="KeepFor">How long a host keeps its priority.</param>
internal sealed record RecordingLimits(int Hosts, int Conversations, int Recent, long KeepFor)
{
    /// <summary>At most 36 MB of recent connections, and about as much of conversations.</summary>
    public static RecordingLimits Report { get; } = new(128, 96, 1 << 19, long.MaxValue);

    /// <summary>A quarter of a report's recent connections, since a service may have many streams.</summary>
    public static RecordingLimits Live { get; } = new(64, 64, 1 << 17, EventTime.Day);

    /// <summary>For a host that is known beforehand.</summary>
    public static RecordingLimits OneHost { get; } = new(1, 8192, 1, long.MaxValue);
}

/// <summary>
/// Records the conversations of the hosts that matter most. One that draws attention gets its past from the latest connections
/// of all hosts. Nothing here is saved or changes a verdict, and an engine has none unless it is asked to.
/// </summary>
internal sealed class HostRecorder(RecordingLimits limits)
{
    /// <summary>Priorities above any anomaly's statistic.</summary>
    public const double LookedUp = 1e6, InIncident = 2e6, OnlyHost = double.MaxValue;

    private const int FilterBits = 14;

    private readonly Dictionary<Address, HostRecord> _hosts = [], _withoutPast = [];
    private readonly RecentConnections _recent = new(limits.Recent);

    // A bit for each followed host, which spares most connections the look-up.
    private readonly BitArray _filter = new(1 << FilterBits);
    private double _lowestPriority = double.NegativeInfinity;
    private long _now, _agedAt;

    /// <summary>The start of the last connection of the learning period; 0 where none was recorded.</summary>
    public long LearnedUntil { get; private set; }

    /// <summary>The only host's flows that rules or maintenance windows kept from the detectors.</summary>
    public long Hidden { get; private set; }

    /// <summary>The start of the oldest of the latest connections; 0 where there is none.</summary>
    public long RecentSince =>
        !_recent.Older.IsEmpty ? _recent.Older[0].Start : _recent.Newer.IsEmpty ? 0 : _recent.Newer[0].Start;

    public HostRecord? Find(Address host) => _hosts.GetValueOrDefault(host);

    /// <summary>Follows a host from now on, unless all that are followed matter more.</summary>
    public HostRecord? Follow(Address host, double priority)
    {
        if (!_hosts.TryGetValue(host, out HostRecord? record))
        {
            if (host == default || (_hosts.Count >= limits.Hosts && !MakeRoom(priority)))
                return null;
            _hosts[host] = _withoutPast[host] = record = new HostRecord(limits.Conversations);
            _filter[BitOf(host)] = true;
        }

        record.Priority = Math.Max(record.Priority, priority);
        record.NoticedAt = _now;
        return record;
    }

    /// <summary>A host's record. One that is not followed has only what is among the latest connections.</summary>
    public HostRecord RecordOf(Address host)
    {
        HostRecord record = Find(host) ?? (_withoutPast[host] = new HostRecord(limits.Conversations));
        AddPasts();
        return record;
    }

    /// <summary>Takes a step's connections, and the anomalies that they made grow.</summary>
    public void Observe(ReadOnlySpan<Connection> connections, List<Anomaly> grown, double ordinary, bool isLearning)
    {
        _now = connections[^1].Flow.Start;
        LearnedUntil = isLearning ? _now : LearnedUntil;
        if (Math.Abs(_now - _agedAt) >= EventTime.Hour)
            Age();
        foreach (Anomaly anomaly in grown)
        {
            if (!isLearning && anomaly.PeakStatistic > ordinary
                && Follow(anomaly.Behaviour.Host, anomaly.PeakStatistic) is { } record
                && anomaly.Peer != default)
                record.Favour(anomaly.Peer);
        }

        AddPasts();
        foreach (ref readonly Connection connection in connections)
        {
            ref ConnectionRecord record = ref _recent.Next();
            record = new ConnectionRecord(connection, isLearning);
            Add(record, _hosts, _filter);
        }
    }

    public void CountHidden(in Step step)
    {
        if (limits.Hosts == 1 && (step.InMaintenance || step.Unsuppressed is not null))
            Hidden += CountFollowed(step.Flows) - (step.InMaintenance ? 0 : CountFollowed(step.Unsuppressed!.Value.Span));
    }

    private static int BitOf(Address host) => (int)((host.Low * 0x9E3779B97F4A7C15) >> (64 - FilterBits));

    private static void Add(in ConnectionRecord record, Dictionary<Address, HostRecord> hosts, BitArray filter)
    {
        if (filter[BitOf(record.Source)] && hosts.TryGetValue(record.Source, out HostRecord? client))
            client.Add(record, asServer: false);
        if (filter[BitOf(record.Destination)] && hosts.TryGetValue(record.Destination, out HostRecord? server))
            server.Add(record, asServer: true);
    }

    private int CountFollowed(ReadOnlySpan<Flow> flows)
    {
        int count = 0;
        foreach (ref readonly Flow flow in flows)
            count += _hosts.ContainsKey(flow.Source) || _hosts.ContainsKey(flow.Destination) ? 1 : 0;
        return count;
    }

    private void AddPasts()
    {
        if (_withoutPast.Count == 0)
            return;
        var filter = new BitArray(1 << FilterBits);
        foreach (Address host in _withoutPast.Keys)
            filter[BitOf(host)] = true;
        foreach (ref readonly ConnectionRecord record in _recent.Older)
            Add(record, _withoutPast, filter);
        foreach (ref readonly ConnectionRecord record in _recent.Newer)
            Add(record, _withoutPast, filter);
        _withoutPast.Clear();
    }

    private bool MakeRoom(double priority)
    {
        if (priority < _lowestPriority)
            return false;
        (Address least, HostRecord record) = _hosts.MinBy(host => (host.Value.Priority, host.Value.NoticedAt));
        _lowestPriority = record.Priority;
        if (priority < record.Priority)
            return false;
        _hosts.Remove(least);
        _withoutPast.Remove(least);
        _filter[BitOf(least)] = _hosts.Keys.Any(host => BitOf(host) == BitOf(least));
        return true;
    }

    private void Age()
    {
        _agedAt = _now;
        foreach (HostRecord record in _hosts.Values.Where(record => _now - record.NoticedAt > limits.KeepFor))
            record.Priority = _lowestPriority = double.NegativeInfinity;
    }
}
