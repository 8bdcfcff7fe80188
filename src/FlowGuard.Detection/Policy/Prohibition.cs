using System.IO.Hashing;
using System.Text;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents.Suppression;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;

namespace FlowGuard.Detection.Policy;

/// <summary>A valid <see cref="ForbiddenRule"/> as a test of flows.</summary>
internal sealed class Prohibition
{
    private static readonly RulePeers NoNames = new();

    private readonly HostSet _sources, _destinations;
    private readonly CompiledRule _services;
    private readonly CompiledRule[] _exceptedServices;
    private readonly bool _attempts, _needsPorts, _namesPorts;

    public Prohibition(ForbiddenRule rule, int position, TimeZoneInfo zone)
    {
        _sources = new HostSet(rule.Source);
        _destinations = new HostSet(rule.Destination);
        _services = CompiledRule.Of(new() { Port = Listed(rule.Port), Protocol = Listed(rule.Protocol) }, zone);
        SuppressionRule[] exceptions = [new() { Port = Excepted(rule.Port) }, new() { Protocol = Excepted(rule.Protocol) }];
        _exceptedServices =
            [.. exceptions.Where(each => each.Port + each.Protocol != "").Select(each => CompiledRule.Of(each, zone))];
        _attempts = rule.Attempts;
        _needsPorts = SuppressionRule.Items(rule.Port).Length > 0;
        _namesPorts = Listed(rule.Port) != "";
        IsInForce = rule.CompileTimes(zone);
        string text = string.Join('\n', rule.Source, rule.Destination, rule.Port, rule.Protocol, rule.Hours, rule.Days, rule.From,
            rule.Until, rule.Reason, rule.Severity, rule.Attempts);
        string name = string.IsNullOrWhiteSpace(rule.Reason)
            ? $"Detection:Forbidden:{position}"
            : $"\"{Names.Printable(rule.Reason.Trim())}\"";
        Rule = new BrokenRule(XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(text)), name, rule.Severity);

        static string Listed(string? list) => string.Join(',', ForbiddenRule.ItemsOf(list, excepted: false));

        static string Excepted(string? list) => string.Join(',', ForbiddenRule.ItemsOf(list, excepted: true));
    }

    public BrokenRule Rule { get; }

    public Func<long, bool> IsInForce { get; }

    /// <summary>Whether a flow is forbidden at the times when the rule is in force.</summary>
    /// <param name="flow">The flow.</param>
    /// <param name="home">The home networks.</param>
    /// <param name="isDoubtful">Whether its other end may have begun it.</param>
    public bool Covers(in Flow flow, HomeNetworks home, bool isDoubtful)
    {
        if (!HasEnds(flow.Source, flow.Destination, home) || !HasService(flow) || !flow.IsCall()
            || !(_attempts || flow.GotThrough()))
            return false;

        // A port that the rule names settles which end is the server.
        return !isDoubtful || _namesPorts || HasEnds(flow.Destination, flow.Source, home);
    }

    private bool HasEnds(Address source, Address destination, HomeNetworks home) =>
        _sources.Contains(source, home) && _destinations.Contains(destination, home);

    private bool HasService(in Flow flow)
    {
        if (_needsPorts && Service.Of(flow).Port == 0)
            return false;
        foreach (CompiledRule exception in _exceptedServices)
        {
            if (exception.Matches(flow, NoNames))
                return false;
        }

        return _services.Matches(flow, NoNames);
    }
}
