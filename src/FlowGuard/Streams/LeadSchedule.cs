using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Streams;

/// <summary>At set times of the flows' own clock, picks the best leads that have not been sent yet.</summary>
internal sealed class LeadSchedule(AlertSettings settings)
{
    private readonly long _every = EventTime.From(settings.LeadsEvery);
    private List<string> _sent = [];
    private long _clock;

    /// <summary>Is called after each step.</summary>
    public RankedLead[] TakeDue(Engine engine)
    {
        bool isDue = _clock > 0 && engine.Clock / _every > _clock / _every;
        _clock = engine.Clock;
        if (!isDue)
            return [];
        RankedLead[] all = [.. engine.Leads.Select((lead, index) => new RankedLead(lead, index + 1))];
        RankedLead[] due = [.. all.Where(each => !_sent.Contains(each.Lead.Id)).Take(settings.Leads)];
        _sent = [.. _sent.Intersect(all.Select(each => each.Lead.Id)), .. due.Select(each => each.Lead.Id)];
        return due;
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(_clock);
        writer.WriteList(_sent, writer.Write);
    }

    public void Load(BinaryReader reader)
    {
        _clock = reader.ReadInt64();
        _sent = reader.ReadList(reader.ReadString);
    }
}
