using FlowGuard.Flows;
using static FlowGuard.Detection.SuppressionRule;

namespace FlowGuard.Detection;

/// <summary>
/// Describes connections that must never happen. Every part that is set must match; lists are separated by commas, and an
/// item that starts with "!" is an exception.
/// </summary>
public sealed class ForbiddenRule : Schedule
{
    internal const string Home = "home", Outside = "outside";

    private const int LongestReason = 200;

    /// <summary>Addresses or networks of the initiator, or "home" or "outside".</summary>
    public string? Source { get; set; }

    /// <summary>The same for the target.</summary>
    public string? Destination { get; set; }

    /// <summary>Destination ports or ranges, such as "22,8000-8099".</summary>
    public string? Port { get; set; }

    /// <summary>Protocol names or numbers.</summary>
    public string? Protocol { get; set; }

    /// <summary>The severity of its incidents.</summary>
    public Severity Severity { get; set; } = Severity.High;

    /// <summary>Whether tries that were denied or not answered count too.</summary>
    public bool Attempts { get; set; }

    /// <summary>The items of a list that are exceptions, without their mark, or the others.</summary>
    internal static string[] ItemsOf(string? list, bool excepted) =>
        [.. Items(list).Where(item => item.StartsWith('!') == excepted).Select(item => excepted ? item[1..].Trim() : item)];

    internal IEnumerable<string> Validate()
    {
        const string Network = $"an address, a network such as 10.0.0.0/8, {Home} or {Outside}";
        if (IsUnlimited && Items(Source + Destination + Port + Protocol).Length == 0)
            return [" this rule is empty, so it would forbid all; set Source, Destination, Port, Protocol or a time."];
        return
        [
            .. Mistakes(nameof(Source), Source, IsHosts, Network),
            .. Mistakes(nameof(Destination), Destination, IsHosts, Network),
            .. Mistakes(nameof(Port), Port, text => ParseRange(text) is not null, "a port or a range such as 8000-8099"),
            .. Mistakes(nameof(Protocol), Protocol, text => ParseProtocol(text) is not null, "a protocol such as tcp or 47"),
            .. Reason?.Length > LongestReason ? [$"Reason must have at most {LongestReason} characters."] : (string[])[],
            .. Enum.IsDefined(Severity) ? (string[])[] : ["Severity must be one of Low, Medium, High, Critical."],
            .. ValidateTimes(),
        ];

        static bool IsHosts(string text) => text.ToLowerInvariant() is Home or Outside || Subnet.TryParse(text, out _);

        static IEnumerable<string> Mistakes(string setting, string? list, Func<string, bool> isValid, string expected) =>
            ItemsOf(list, excepted: false).Concat(ItemsOf(list, excepted: true)).Where(text => !isValid(text))
                .Select(text => $"{setting}: '{text}' is not {expected}.");
    }
}
