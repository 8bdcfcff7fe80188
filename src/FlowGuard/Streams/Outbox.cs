using FlowGuard.Alerts;
using FlowGuard.Detection;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.State;
using FlowGuard.Outputs;
using FlowGuard.Service;

namespace FlowGuard.Streams;

/// <summary>
/// A stream's alerts that some output has yet to take. They are saved in a checkpoint before they are sent, so whatever a crash
/// repeats is the same alert, and an output that is down loses none. Those that an output refuses are set aside here.
/// </summary>
internal sealed class Outbox(ServiceContext service, int? partition)
{
    // About 10 MB of a checkpoint.
    private const int RefusedLimit = 5000;

    // A bit beside the phase, for the annotations that format 1 lacks.
    private const int AnnotationsFollow = 0x40;

    private readonly List<Delivery> _deliveries = [];
    private int _dispatched, _saving;
    private long _discarded;

    public int Count => _deliveries.Count;

    /// <summary>Whether some alerts wait for a checkpoint that has not been begun.</summary>
    public bool HasNew => _dispatched + _saving < _deliveries.Count;

    /// <summary>Whether any alert is for an output that is worth waiting for.</summary>
    public bool HasDeliverable => _deliveries.Exists(delivery => delivery.Sender.GiveUpReason is null);

    /// <summary>The alerts that were set aside, oldest first. The array is replaced, never changed.</summary>
    public RefusedAlert[] Refused { get; private set; } = [];

    public void Add(IncidentEvent incident)
    {
        foreach (OutputSender sender in service.Senders)
            _deliveries.Add(new Delivery(sender, new Alert(incident, partition)));
    }

    /// <summary>Sends the alerts that <see cref="Save"/> last wrote.</summary>
    public void DispatchSaved()
    {
        for (; _saving > 0; _saving--, _dispatched++)
            _deliveries[_dispatched].Sender.Enqueue(_deliveries[_dispatched]);
    }

    /// <summary>Forgets what has been delivered and sets aside what was refused. Says whether there was any of either.</summary>
    public bool RemoveFinished()
    {
        int finished = _deliveries.RemoveAll(delivery =>
        {
            DeliveryState state = delivery.State;
            if (state == DeliveryState.Refused)
                SetAside(new RefusedAlert(delivery.Sender.Name, delivery.Alert));
            return state != DeliveryState.Pending;
        });
        _dispatched -= finished;
        return finished > 0;
    }

    /// <summary>Leaves the rest to whoever loads the checkpoint.</summary>
    public void Cancel() => _deliveries.ForEach(delivery => delivery.State = DeliveryState.Cancelled);

    public void ResendRefused()
    {
        Array.ForEach(Refused, refused => AddFor(refused.Output, refused.Alert));
        Refused = [];
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new(ReadingKind.Table, "undelivered_alerts", Count, High: service.Settings.Alerts.QueueLimit));
        readings.Add(new(ReadingKind.Table, "refused_alerts", Refused.Length, High: RefusedLimit));
        readings.Add(new(ReadingKind.Count, "refused_alerts_discarded", _discarded));
    }

    public void Save(BinaryWriter writer)
    {
        _saving = _deliveries.Count - _dispatched;
        writer.WriteList(_deliveries, delivery => Write(writer, delivery.Sender.Name, delivery.Alert.Event));
    }

    public void Load(BinaryReader reader)
    {
        for (int left = reader.ReadInt32(); left > 0; left--)
            AddFor(reader.ReadString(), ReadAlert(reader));
    }

    public void SaveRefused(BinaryWriter writer) =>
        writer.WriteList(Refused, refused => Write(writer, refused.Output, refused.Alert.Event));

    public void LoadRefused(BinaryReader reader) =>
        Refused = [.. reader.ReadList(() => new RefusedAlert(reader.ReadString(), ReadAlert(reader)))];

    private static void Write(BinaryWriter writer, string output, IncidentEvent incident)
    {
        writer.Write(output);
        writer.Write(incident.Id);
        writer.Write(incident.IncidentId);
        writer.Write((byte)((int)incident.Phase | AnnotationsFollow));
        writer.Write(incident.Time);
        writer.Write(incident.Onset);
        writer.Write(incident.LastSeen);
        writer.Write((byte)incident.Severity);
        writer.Write(incident.Message);
        writer.WriteList(incident.Hosts, writer.Write);
        writer.WriteList(incident.Findings, writer.Write);
        incident.Annotations.Save(writer);
    }

    private Alert ReadAlert(BinaryReader reader)
    {
        (string id, string incidentId, int phase) = (reader.ReadString(), reader.ReadString(), reader.ReadByte());
        var incident = new IncidentEvent
        {
            Id = id,
            IncidentId = incidentId,
            Phase = (IncidentPhase)(phase & ~AnnotationsFollow),
            Time = reader.ReadInt64(),
            Onset = reader.ReadInt64(),
            LastSeen = reader.ReadInt64(),
            Severity = (Severity)reader.ReadByte(),
            Message = reader.ReadString(),
            Hosts = reader.ReadList(reader.ReadAddress),
            Findings = reader.ReadList(reader.ReadFinding),
            Annotations = (phase & AnnotationsFollow) != 0 ? IncidentAnnotations.Load(reader) : IncidentAnnotations.None,
        };
        return new Alert(incident, partition);
    }

    // An alert for an output that is no longer set goes to those that are.
    private void AddFor(string output, Alert alert)
    {
        if (service.Senders.FirstOrDefault(sender => sender.Name == output) is { } known)
            _deliveries.Add(new Delivery(known, alert));
        else
            Add(alert.Event);
    }

    private void SetAside(RefusedAlert refused)
    {
        bool full = Refused.Length >= RefusedLimit;
        if (full)
        {
            _discarded++;
            service.Log.RefusedAlertDiscarded(Refused[0].Alert.Id, RefusedLimit);
        }

        Refused = [.. Refused.AsSpan(full ? 1 : 0), refused];
    }
}

/// <summary>An alert that the named output would not take.</summary>
internal sealed record RefusedAlert(string Output, Alert Alert);
