using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Streams.Exporters;

namespace FlowGuard.Streams;

/// <summary>Opens an incident when a feed that had flows falls silent, and closes it when they return.</summary>
internal sealed class SilenceMonitor(long timeout, Action<IncidentEvent> announce)
{
    private long _flows, _heardAt, _onset, _openedAt;

    public bool IsSilent => _onset > 0;

    /// <param name="flows">How many flows this process has taken from the feed.</param>
    /// <param name="time">The stream's event time.</param>
    /// <param name="now">The wall clock.</param>
    /// <param name="excused">Whether silence is to be expected now.</param>
    public void Check(long flows, long time, long now, bool excused)
    {
        bool heard = flows != _flows;
        if (heard || excused || _heardAt == 0)
            (_flows, _heardAt) = (flows, now);
        if (heard && IsSilent)
        {
            long silence = timeout + Math.Max(0, now - _openedAt);
            Announce(IncidentPhase.Close, silence, $"Flows are arriving again after {Words.Span(silence)} of silence");
            _onset = 0;
        }
        else if (!IsSilent && timeout > 0 && time > 0 && now - _heardAt >= timeout)
        {
            (_onset, _openedAt) = (time, now);
            Announce(IncidentPhase.Open, timeout,
                $"No flows have arrived for {Words.Span(timeout)}; check the exporter and the path from it");
        }
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(_onset);
        writer.Write(_openedAt);
    }

    public void Load(BinaryReader reader) => (_onset, _openedAt) = (reader.ReadInt64(), reader.ReadInt64());

    private void Announce(IncidentPhase phase, long silence, string message) =>
        announce(new SilenceIncident(_onset, timeout).Event(phase, silence, message));
}
