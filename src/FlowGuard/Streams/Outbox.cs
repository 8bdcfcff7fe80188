using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Outputs;
using FlowGuard.Streams.Exporters;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Streams;

/// <summary>
/// A stream's alerts that some output has yet to take. They are saved in a checkpoint before they are sent, so whatever a crash
/// repeats is the same alert, and an output that is down loses none. Those that an output refuses are set aside here.
/// </summary>
internal sealed class Outbox(IReadOnlyList<OutputSender> senders, AlertSettings settings, AlertOrigin origin, ILogger log)
{
    // About 10 MB of a checkpoint.
    private const int RefusedLimit = 5000;

    private readonly List<Delivery> _deliveries = [];
    private readonly Audience _audience = new(settings, senders.Select(sender => sender.Name));
    private int _dispatched, _saving;
    private long _discarded;

    public int Count => _deliveries.Count;

    public bool IsFull => Count >= settings.QueueLimit;

    /// <summary>Whether some alerts wait for a checkpoint that has not been begun.</summary>
    public bool HasNew => _dispatched + _saving < _deliveries.Count;

    /// <summary>Whether any alert is for an output that is worth waiting for.</summary>
    public bool HasDeliverable => _deliveries.Exists(delivery => delivery.Sender.GiveUpReason is null);

    /// <summary>The alerts that were set aside, oldest first. The array is replaced, never changed.</summary>
    public RefusedAlert[] Refused { get; private set; } = [];

    public void Add(IncidentEvent incident, ExporterMonitor exporters) =>
        Add(_audience.Address(origin.AlertOf(incident, exporters.SenderOf)));

    public void Add(RankedLead lead) => Add(_audience.Address(lead.ToAlert(origin)));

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
        readings.Add(new(ReadingKind.Table, "undelivered_alerts", Count, High: settings.QueueLimit));
        readings.Add(new(ReadingKind.Table, "refused_alerts", Refused.Length, High: RefusedLimit));
        readings.Add(new(ReadingKind.Count, "refused_alerts_discarded", _discarded));
    }

    public void Save(BinaryWriter writer)
    {
        _saving = _deliveries.Count - _dispatched;
        writer.WriteList(_deliveries, delivery => Write(writer, delivery.Sender.Name, delivery.Alert));
    }

    public void Load(BinaryReader reader)
    {
        for (int left = reader.ReadInt32(); left > 0; left--)
            AddFor(reader.ReadString(), SavedAlert.Read(reader, origin));
    }

    public void SaveRefused(BinaryWriter writer) =>
        writer.WriteList(Refused, refused => Write(writer, refused.Output, refused.Alert));

    public void LoadRefused(BinaryReader reader) =>
        Refused = [.. reader.ReadList(() => new RefusedAlert(reader.ReadString(), SavedAlert.Read(reader, origin)))];

    public void SaveAudience(BinaryWriter writer) => _audience.Save(writer);

    public void LoadAudience(BinaryReader reader)
    {
        _audience.Load(reader);
        _deliveries.ForEach(delivery => _audience.Note(delivery.Sender.Name, delivery.Alert));
    }

    private static void Write(BinaryWriter writer, string output, Alert alert)
    {
        writer.Write(output);
        SavedAlert.Write(writer, alert);
    }

    private void Add(List<(string Output, Alert Alert)> addressed)
    {
        foreach ((string output, Alert alert) in addressed)
        {
            _deliveries.Add(new Delivery(senders.First(sender => sender.Name == output), alert));
            _audience.Note(output, alert);
        }
    }

    // An alert for an output that is no longer set goes to those that are.
    private void AddFor(string output, Alert alert) =>
        Add(senders.Any(sender => sender.Name == output) ? [(output, alert)] : _audience.Forward(alert));

    private void SetAside(RefusedAlert refused)
    {
        bool full = Refused.Length >= RefusedLimit;
        if (full)
        {
            _discarded++;
            log.RefusedAlertDiscarded(Refused[0].Alert.Id, RefusedLimit);
        }

        Refused = [.. Refused.AsSpan(full ? 1 : 0), refused];
    }
}

/// <summary>An alert that the named output would not take.</summary>
internal sealed record RefusedAlert(string Output, Alert Alert);
