using FlowGuard.Flows;

namespace FlowGuard.Detection;

/// <summary>A host or network with a name, or with a value that weighs severity and who is inspected first.</summary>
public sealed class Asset
{
    private const int LongestName = 200;

    /// <summary>An address, or a network in CIDR notation. The longest matching prefix counts.</summary>
    public string Network { get; set; } = "";

    /// <summary>How many ordinary hosts each host here is worth.</summary>
    public double Value { get; set; } = 1;

    /// <summary>What messages and pages show beside the address.</summary>
    public string? Name { get; set; }

    internal bool HasName => !string.IsNullOrWhiteSpace(Name);

    /// <summary>False for an entry that only names a host, which must not lower the value of the network around it.</summary>
    internal bool HasValue => Value != 1 || !HasName;

    internal IEnumerable<string> Validate()
    {
        if (Name?.Length > LongestName)
            yield return $"Name must have at most {LongestName} characters.";
        if (!Subnet.TryParse(Network, out _))
            yield return $"Network: '{Network}' is not an address or a network such as 10.0.0.0/8.";
        if (Value is not (>= 0.01 and <= 1000))
            yield return "Value must be between 0.01 and 1000.";
    }
}
