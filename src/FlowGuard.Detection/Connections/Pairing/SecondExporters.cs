using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections.Pairing;

/// <summary>
/// Finds the records of traffic that another exporter reports too. Each direction of a connection belongs to the exporter
/// that reported it first, for as long as that goes on, so the two may cut a long flow at different times.
/// </summary>
internal sealed class SecondExporters
{
    // How far two exporters' clocks may differ; the listener corrects those that differ by more.
    private const long ClockTolerance = 30 * EventTime.Second;

    private readonly ExpiringTable _owners = new();
    private ushort _first;
    private bool _several;

    /// <param name="flow">The record.</param>
    /// <param name="key">Its connection's.</param>
    /// <param name="time">Its start, or that of its step where it is late, as the other exporter's record will be.</param>
    public bool IsRepeat(in Flow flow, ulong key, long time)
    {
        // Two samplers pick different packets.
        if (flow.Exporter == 0 || flow.SamplingRate > 1 || !ConnectionKey.IsExact(flow))
            return false;
        _first = _first == 0 ? flow.Exporter : _first;
        _several |= flow.Exporter != _first;
        if (!_several)
            return false;

        // A record without counters must not displace those that have them, so it has a key of its own.
        bool lowerFirst = ConnectionKey.IsLowerFirst(flow), twoWay = flow.HasReplies();
        ulong sent = !flow.HasCounters() ? key + 1 : lowerFirst ? key : ~key, replied = ~sent;
        if (IsAnothers(sent, flow, time) || (twoWay && IsAnothers(replied, flow, time)))
            return true;
        long until = time + flow.Duration + ClockTolerance;
        _owners.Set(sent, flow.Exporter, until);
        if (twoWay)
            _owners.Set(replied, flow.Exporter, until);
        return false;
    }

    public void Forget() => _owners.Clear();

    public void Transfer(Archive archive, long now)
    {
        archive.Value(ref _first);
        archive.Value(ref _several);
        _owners.Transfer(archive, now);
    }

    private bool IsAnothers(ulong key, in Flow flow, long time) =>
        _owners.TryFind(key, time, out ushort owner, out _) && owner != flow.Exporter;
}
