using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.State;

namespace FlowGuard.Outputs;

/// <summary>
/// Decides what each output gets of an event. An output hears of an incident once that reaches the output's least severity, as
/// an opening, and from then on follows it to its close. Who has heard is saved, so this holds also where the settings change.
/// </summary>
internal sealed class Audience(AlertSettings settings, IEnumerable<string> outputs)
{
    // More than the open incidents and silent exporters that a stream can have.
    private const int Limit = 10_000;

    private readonly string[] _outputs = [.. outputs];
    private readonly OrderedDictionary<string, List<string>> _heardBy = [];

    /// <summary>The outputs that get a new event, each with the alert as it gets it.</summary>
    public List<(string Output, Alert Alert)> Address(Alert alert)
    {
        if (alert.Ranked is not null)
            return Forward(alert);
        if (!_heardBy.Remove(alert.Event.IncidentId, out List<string>? heard))
            heard = Presumed(alert.Event);
        List<(string, Alert)> addressed = Address(alert, heard);
        if (alert.Event.Phase == IncidentPhase.Close)
            return addressed;
        if (_heardBy.Count >= Limit)
            _heardBy.RemoveAt(0);
        _heardBy[alert.Event.IncidentId] = heard;
        return addressed;
    }

    /// <summary>The same for an earlier event, whose own output is no longer set.</summary>
    public List<(string Output, Alert Alert)> Forward(Alert alert)
    {
        if (alert.Ranked is not null)
            return [.. _outputs.Where(output => settings.RouteOf(output).TakesLeads).Select(output => (output, alert))];

        // What was an opening to that output may be an update to another.
        if (alert.Event is { Phase: IncidentPhase.Open, EscalatedFrom: not null })
            alert = alert.As(IncidentPhase.Update);
        return Address(alert, Presumed(alert.Event));
    }

    /// <summary>Notes an alert that goes to an output and has not come through <see cref="Address(Alert)"/>.</summary>
    public void Note(string output, Alert alert)
    {
        if (alert.Event.Phase == IncidentPhase.Open && _heardBy.TryGetValue(alert.Event.IncidentId, out List<string>? heard)
            && !heard.Contains(output))
            heard.Add(output);
    }

    public void Save(BinaryWriter writer) => writer.WriteList([.. _heardBy], incident =>
    {
        writer.Write(incident.Key);
        writer.WriteList(incident.Value, writer.Write);
    });

    public void Load(BinaryReader reader)
    {
        for (int left = reader.ReadInt32(); left > 0; left--)
            _heardBy[reader.ReadString()] = reader.ReadList(reader.ReadString);
    }

    // Where nothing is known, as after a checkpoint of an older format: those whom the event before would have reached.
    private List<string> Presumed(IncidentEvent change) => change.Phase == IncidentPhase.Open ? []
        : [.. _outputs.Where(output => (change.EscalatedFrom ?? change.Severity) >= settings.RouteOf(output).MinSeverity)];

    private List<(string, Alert)> Address(Alert alert, List<string> heard)
    {
        IncidentEvent change = alert.Event;
        bool isRoutine = change is { Phase: IncidentPhase.Update, EscalatedFrom: null };
        List<(string, Alert)> addressed = [];
        foreach (string output in _outputs)
        {
            AlertRoute route = settings.RouteOf(output);
            if (heard.Contains(output))
            {
                if (route.Schema is not null || !isRoutine)
                    addressed.Add((output, alert));
            }
            else if (change.Phase != IncidentPhase.Close && change.Severity >= route.MinSeverity)
            {
                heard.Add(output);
                addressed.Add((output, alert.As(IncidentPhase.Open)));
            }
            else if (change.EscalatedFrom is not null && change.Severity >= route.MinSeverity)
            {
                // A series has no updates, so its close may be the first event that is severe enough.
                IncidentEvent opening =
                    change with { Id = Incident.Digest(change.Id), Phase = IncidentPhase.Open, Message = change.Cause };
                addressed.AddRange((output, alert with { Event = opening }), (output, alert));
            }
        }

        return addressed;
    }
}
