using FlowGuard.Alerts;
using FlowGuard.Detection;
using FlowGuard.Detection.State;
using FlowGuard.Outputs;

namespace FlowGuard.Streams;

/// <summary>
/// A stream's alerts that some output has yet to take. They are saved in a checkpoint before they are sent, so whatever a crash
/// repeats is the same alert, and an output that is down loses none.
/// </summary>
internal sealed class Outbox(IReadOnlyList<Courier> couriers, int? partition)
{
    private readonly List<(Courier Courier, Parcel Parcel)> _parcels = [];
    private int _dispatched;

    public int Count => _parcels.Count;

    public bool HasNew => _dispatched < _parcels.Count;

    /// <summary>Whether any alert is for an output that is worth waiting for.</summary>
    public bool HasHope => _parcels.Exists(entry => entry.Courier.LostCause is null);

    public void Add(IncidentEvent incident)
    {
        foreach (Courier courier in couriers)
            _parcels.Add((courier, new Parcel(new Alert(incident, partition))));
    }

    public void Dispatch()
    {
        for (; _dispatched < _parcels.Count; _dispatched++)
            _parcels[_dispatched].Courier.Take(_parcels[_dispatched].Parcel);
    }

    /// <summary>Forgets what has been delivered, and says whether there was any.</summary>
    public bool Sweep()
    {
        int delivered = _parcels.RemoveAll(entry => entry.Parcel.IsDone);
        _dispatched -= delivered;
        return delivered > 0;
    }

    /// <summary>Leaves the rest to whoever loads the checkpoint.</summary>
    public void Recall() => _parcels.ForEach(entry => entry.Parcel.IsDone = true);

    public void Save(BinaryWriter writer) => writer.WriteList(_parcels, entry =>
    {
        IncidentEvent incident = entry.Parcel.Alert.Event;
        writer.Write(entry.Courier.Name);
        writer.Write(incident.Id);
        writer.Write(incident.IncidentId);
        writer.Write((byte)incident.Phase);
        writer.Write(incident.Time);
        writer.Write(incident.Onset);
        writer.Write(incident.LastSeen);
        writer.Write((byte)incident.Severity);
        writer.Write(incident.Message);
        writer.WriteList(incident.Hosts, writer.Write);
        writer.WriteList(incident.Findings, writer.Write);
    });

    /// <summary>Alerts for an output that is no longer set go to those that are.</summary>
    public void Load(BinaryReader reader)
    {
        for (int left = reader.ReadInt32(); left > 0; left--)
        {
            string output = reader.ReadString();
            var incident = new IncidentEvent
            {
                Id = reader.ReadString(),
                IncidentId = reader.ReadString(),
                Phase = (IncidentPhase)reader.ReadByte(),
                Time = reader.ReadInt64(),
                Onset = reader.ReadInt64(),
                LastSeen = reader.ReadInt64(),
                Severity = (Severity)reader.ReadByte(),
                Message = reader.ReadString(),
                Hosts = reader.ReadList(reader.ReadAddress),
                Findings = reader.ReadList(reader.ReadFinding),
            };
            if (couriers.FirstOrDefault(courier => courier.Name == output) is { } known)
                _parcels.Add((known, new Parcel(new Alert(incident, partition))));
            else
                Add(incident);
        }
    }
}
