using FlowGuard.Alerts;
using FlowGuard.Detection;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Incidents;

/// <summary>An incident of the history.</summary>
/// <param name="Event">How it last stood, with the incident's id as its alerts have it.</param>
/// <param name="Partition">Its site, where each partition is one.</param>
/// <param name="Stream">The name of the checkpoints that hold it while it is open.</param>
/// <param name="Recorded">When it last changed, by the wall clock. It rises with each change, on whichever worker.</param>
internal sealed record KeptIncident(IncidentEvent Event, int? Partition, string Stream, long Recorded)
{
    public AnalystVerdict? Verdict { get; init; }

    public string Id => Event.IncidentId;

    public bool IsOpen => Event.Phase != IncidentPhase.Close;

    /// <summary>When it last changed or got a verdict.</summary>
    public long Touched => Math.Max(Recorded, Verdict?.Time ?? 0);

    /// <exception cref="InvalidDataException">It is damaged, or of a newer format.</exception>
    public static KeptIncident Decode(byte[] content)
    {
        try
        {
            return StateFile.Read(new MemoryStream(content), "", reader => new KeptIncident(
                SavedAlert.Read(reader, new AlertOrigin()).Event,
                reader.ReadInt32() is >= 0 and int partition ? partition : null,
                reader.ReadString(),
                reader.ReadInt64()));
        }
        catch (InputException e)
        {
            throw new InvalidDataException(StateFile.IsNewer(content) ? "a newer FlowGuard saved it" : "it is damaged", e);
        }
    }

    /// <summary>All but the verdict, which is a record of its own because others write it.</summary>
    public byte[] Encode()
    {
        var content = new MemoryStream();
        StateFile.Write(content, writer =>
        {
            SavedAlert.Write(writer, new Alert(Event));
            writer.Write(Partition ?? -1);
            writer.Write(Stream);
            writer.Write(Recorded);
        });
        return content.ToArray();
    }

    /// <summary>Whether it may be of a site, which is any site where that is null.</summary>
    public bool IsAt(int? site) => site is null || Partition is null || Partition == site;

    /// <summary>Whether it is open, or had evidence at this time or later.</summary>
    public bool LastsUntil(long time) => IsOpen || Event.LastSeen >= time;
}
