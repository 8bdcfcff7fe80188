using FlowGuard.Flows;

namespace FlowGuard.Detection;

/// <summary>The value of a host or network. It weighs the severity of incidents, and who is inspected first.</summary>
public sealed class Asset
{
    /// <summary>An address, or a network in CIDR notation. The longest matching prefix counts.</summary>
    public string Network { get; set; } = "";

    /// <summary>How many ordinary hosts each host here is worth.</summary>
    public double Value { get; set; } = 1;

    internal IEnumerable<string> Validate()
    {
        if (!Subnet.TryParse(Network, out _))
            yield return $"Network: '{Network}' is not an address or a network such as 10.0.0.0/8.";
        if (Value is not (>= 0.01 and <= 1000))
            yield return "Value must be between 0.01 and 1000.";
    }
}
