using System.Runtime.InteropServices;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Connections.Pairing;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Policy;

/// <summary>Reports the connections that the settings forbid. It does so from the first flow.</summary>
internal sealed class PolicyDetector(DetectorContext context) : IDetector
{
    private readonly BreachTable _breaches = new();

    // A long connection may run into a rule's hours.
    private readonly LongFlowSplitter _splitter = new();
    private readonly List<Flow> _late = [];
    private Prohibition[] _rules = Compile(context.Options);

    public string Name => DetectorNames.Policy;

    /// <summary>The sources whose breaches this engine reports.</summary>
    public HostPart Part { get; set; } = HostPart.All;

    /// <summary>Takes the rules of newer settings.</summary>
    public void Update(DetectionOptions newer) => _rules = Compile(newer);

    public void Observe(Step step, List<Finding> findings)
    {
        if (_rules.Length == 0 && _splitter.Count == 0)
            return;
        ReadOnlySpan<Flow> pieces = _splitter.TakeDue(step.End, step.HasLate && !step.InMaintenance ? CoveredLate(step) : []);
        if (step.InMaintenance)
            return;
        foreach (ref readonly Flow piece in pieces)
            Judge(piece, step.Home);
        foreach (ref readonly Flow flow in step.Flows)
        {
            bool isDoubtful = Initiator.IsInDoubt(flow);
            if (!flow.IsLate && IsCovered(flow, step.Home, isDoubtful) && Part.Has(flow.Source))
                Judge(_splitter.Admit(flow with { IsDirectionGuessed = isDoubtful }), step.Home);
        }

        _breaches.Report(step.End, findings);
    }

    public void FinishLearning()
    {
    }

    public void Interrupt()
    {
        _breaches.Clear();
        _splitter.Clear();
    }

    public void Read(List<Reading> readings)
    {
        if (_rules.Length > 0)
            _breaches.Read(readings);
    }

    public IEnumerable<BaselineSection> Describe() => [];

    public void Transfer(Archive archive)
    {
        _breaches.Transfer(archive);
        _splitter.Transfer(archive);
    }

    private static Prohibition[] Compile(DetectionOptions options) => !options.IsEnabled(DetectorNames.Policy) ? [] :
    [
        .. options.Forbidden.Select((rule, position) => new Prohibition(rule, position, options.FindTimeZone()))
            .DistinctBy(each => each.Rule.Key),
    ];

    private ReadOnlySpan<Flow> CoveredLate(in Step step)
    {
        _late.Clear();
        foreach (ref readonly Flow flow in step.Flows)
        {
            bool isDoubtful = Initiator.IsInDoubt(flow);
            if (flow.IsLate && IsCovered(flow, step.Home, isDoubtful) && Part.Has(flow.Source))
                _late.Add(flow with { IsDirectionGuessed = isDoubtful });
        }

        return CollectionsMarshal.AsSpan(_late);
    }

    private bool IsCovered(in Flow flow, HomeNetworks home, bool isDoubtful)
    {
        foreach (Prohibition rule in _rules)
        {
            if (rule.Covers(flow, home, isDoubtful))
                return true;
        }

        return false;
    }

    private void Judge(in Flow piece, HomeNetworks home)
    {
        foreach (Prohibition rule in _rules)
        {
            if (rule.Covers(piece, home, piece.IsDirectionGuessed) && rule.IsInForce(piece.Start))
                _breaches.Add(rule.Rule, piece);
        }
    }
}
