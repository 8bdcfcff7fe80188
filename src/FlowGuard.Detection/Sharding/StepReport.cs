using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Sharding;

/// <summary>
/// What the engine of some hosts tells of one step to the engine that makes the incidents. Its size does not grow with the
/// traffic. A connection belongs to the report of its initiator's part.
/// </summary>
internal sealed class StepReport
{
    public required long Start { get; init; }

    public required IReadOnlyList<Subnet> Home { get; init; }

    public required FlowSample Flows { get; init; }

    /// <summary>How many of the flows belonged to an earlier step.</summary>
    public int Late { get; init; }

    public List<Finding> Findings { get; init; } = [];

    /// <summary>Connections between home hosts, for the contact graph.</summary>
    public List<Flow> Contacts { get; set; } = [];

    /// <summary>The anomalies that may be an intruder's moves, at the end of a count interval.</summary>
    public List<Anomaly> Moves { get; set; } = [];

    /// <summary>The rarity of an anomaly that is no evidence at all.</summary>
    public double Ordinary { get; set; }

    public List<Lead> Leads { get; set; } = [];

    public bool IsEmpty => Flows.Count + Findings.Count + Contacts.Count + Moves.Count + Leads.Count == 0;

    public static StepReport Load(BinaryReader reader)
    {
        var report = new StepReport
        {
            Start = reader.ReadInt64(),
            Home = reader.ReadList(() => new Subnet(reader.ReadAddress(), reader.ReadByte())),
            Flows = FlowSample.Load(reader),
            Late = reader.ReadInt32(),
            Findings = reader.ReadList(reader.ReadFinding),
            Contacts = reader.ReadList(reader.ReadFlow),
            Ordinary = reader.ReadDouble(),
        };
        report.TransferEvidence(new Archive(reader));
        return report;
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(Start);
        writer.WriteList(Home, subnet =>
        {
            writer.Write(subnet.Network);
            writer.Write((byte)subnet.Length);
        });
        Flows.Save(writer);
        writer.Write(Late);
        writer.WriteList(Findings, writer.Write);
        writer.WriteList(Contacts, writer.Write);
        writer.Write(Ordinary);
        TransferEvidence(new Archive(writer));
    }

    private void TransferEvidence(Archive archive)
    {
        archive.List(Moves);
        archive.List(Leads);
    }
}
