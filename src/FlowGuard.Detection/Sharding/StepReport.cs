using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Sharding;

/// <summary>
/// What the engine of some hosts tells of one step to the engine that makes the incidents. Its size does not grow with the
/// traffic. A connection belongs to the report of its initiator's part.
/// </summary>
internal sealed class StepReport : IArchived
{
    public long Start { get; set; }

    public IReadOnlyList<Subnet> Home { get; set; } = [];

    public FlowSample Flows { get; set; } = new(0, 1, [], []);

    /// <summary>How many of the flows belonged to an earlier step.</summary>
    public int Late { get; set; }

    public List<Finding> Findings { get; init; } = [];

    /// <summary>Connections between home hosts, for the contact graph.</summary>
    public List<Flow> Contacts { get; set; } = [];

    /// <summary>The anomalies that may be an intruder's moves, at the end of a count interval.</summary>
    public List<Anomaly> Moves { get; set; } = [];

    /// <summary>The rarity of an anomaly that is no evidence at all.</summary>
    public double Ordinary { get; set; }

    public List<Lead> Leads { get; set; } = [];

    public bool IsEmpty => Flows.Count + Findings.Count + Contacts.Count + Moves.Count + Leads.Count == 0;

    public void Transfer(Archive archive)
    {
        Start = archive.Pass(Start);
        Home = archive.PassList(Home, subnet => new Subnet(archive.Pass(subnet.Network), archive.Pass((byte)subnet.Length)));
        Flows = Flows.Pass(archive);
        Late = archive.Pass(Late);
        archive.List(Findings, archive.PassFinding);
        archive.List(Contacts, archive.Pass);
        Ordinary = archive.Pass(Ordinary);
        archive.List(Moves);
        archive.List(Leads);
    }
}
