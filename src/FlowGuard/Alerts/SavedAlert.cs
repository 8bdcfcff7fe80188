using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.State;

namespace FlowGuard.Alerts;

/// <summary>How a checkpoint holds an undelivered alert, and the history an incident.</summary>
internal static class SavedAlert
{
    // Bits beside the phase, for the fields that format 1 lacks, and those that formats 2 and 3 lack too.
    private const int MoreFollows = 0x80, ExportersFollow = 0x40;

    public static void Write(BinaryWriter writer, Alert alert)
    {
        IncidentEvent incident = alert.Event;
        var archive = new Archive(writer);
        writer.Write(incident.Id);
        writer.Write(incident.IncidentId);
        writer.Write((byte)((int)incident.Phase | MoreFollows | ExportersFollow));
        writer.Write(incident.Time);
        writer.Write(incident.Onset);
        writer.Write(incident.LastSeen);
        writer.Write((byte)incident.Severity);
        writer.Write(incident.Message);
        writer.WriteList(incident.Hosts, writer.Write);
        archive.PassList(incident.Findings, archive.PassFinding);
        writer.Write(incident.Follows ?? "");
        writer.Write(incident.SourceCount);
        incident.Annotations.Pass(archive);
        writer.Write((byte)(incident.EscalatedFrom ?? 0));
        writer.WriteList(alert.Exporters, writer.Write);
        writer.Write(alert.Ranked?.Rank ?? 0);
        alert.Ranked?.Lead.Transfer(archive);
    }

    public static Alert Read(BinaryReader reader, AlertOrigin origin)
    {
        (string id, string incidentId, int phase) = (reader.ReadString(), reader.ReadString(), reader.ReadByte());
        bool hasMore = (phase & MoreFollows) != 0, hasExporters = (phase & ExportersFollow) != 0;
        var archive = new Archive(reader);
        var incident = new IncidentEvent
        {
            Id = id,
            IncidentId = incidentId,
            Phase = (IncidentPhase)(phase & ~(MoreFollows | ExportersFollow)),
            Time = reader.ReadInt64(),
            Onset = reader.ReadInt64(),
            LastSeen = reader.ReadInt64(),
            Severity = (Severity)reader.ReadByte(),
            Message = reader.ReadString(),
            Hosts = reader.ReadList(reader.ReadAddress),
            Findings = archive.PassList<Finding>([], archive.PassFinding),
            Follows = hasMore && reader.ReadString() is [_, ..] earlier ? earlier : null,
            SourceCount = hasMore ? reader.ReadInt32() : 0,
            Annotations = hasMore ? IncidentAnnotations.None.Pass(archive) : IncidentAnnotations.None,
            EscalatedFrom = hasExporters && reader.ReadByte() is > 0 and byte lower ? (Severity)lower : null,
        };
        List<string> exporters = hasExporters ? reader.ReadList(reader.ReadString) : [];
        if ((hasMore ? reader.ReadInt32() : 0) is not (> 0 and int rank))
            return new Alert(incident) { Origin = origin, Exporters = exporters };
        var lead = new Lead { Names = incident.Annotations.Names };
        lead.Transfer(archive);
        return new RankedLead(lead, rank).ToAlert(origin);
    }
}
