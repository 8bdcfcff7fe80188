using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Options;
using FlowGuard.Flows;
using FlowGuard.Statistics;

namespace FlowGuard.Detection;

/// <summary>Settings of the engine. The defaults are meant to be left alone.</summary>
public sealed class DetectionOptions
{
    private const double LeastBudget = 0.001;
    private const int MostFiles = 32, MostForbidden = 256;

    private IReadOnlyList<SuppressionRule> _harmless = [];

    /// <summary>How many alerts a day clean traffic may cause, from all hosts and detectors together.</summary>
    public double AlertBudgetPerDay { get; set; } = 1;

    /// <summary>The home networks, in CIDR notation. Where empty: the model's, the private ranges, or inferred ones.</summary>
    public IList<string> Home { get; } = [];

    /// <summary>How much traffic is learned before detection starts, when there is no model.</summary>
    public TimeSpan Learning { get; set; } = TimeSpan.FromHours(1);

    /// <summary>How long a change must last to be accepted as the new normal.</summary>
    public TimeSpan AcceptAfter { get; set; } = TimeSpan.FromHours(6);

    /// <summary>The site's IANA time zone, which the daily and weekly cycles follow.</summary>
    public string TimeZone { get; set; } = "UTC";

    /// <summary>The names of detectors to switch off.</summary>
    public IList<string> Disabled { get; } = [];

    /// <summary>Hosts and networks that matter more, or less, than the rest.</summary>
    public IList<Asset> Assets { get; } = [];

    /// <summary>Findings that are expected, and raise no incident.</summary>
    public IList<SuppressionRule> Suppress { get; } = [];

    /// <summary>Connections that must never happen.</summary>
    public IList<ForbiddenRule> Forbidden { get; } = [];

    /// <summary>Times at which nothing is reported and nothing is learned.</summary>
    public IList<Schedule> Maintenance { get; } = [];

    /// <summary>A library file to use in place of the built-in one. It is read once, when it is first needed.</summary>
    public string? Library { get; set; }

    /// <summary>Whether DNS, TLS, HTTP and DHCP names and MACs are read and used.</summary>
    public bool Names { get; set; } = true;

    /// <summary>The networks whose addresses pass from host to host, as DHCP and VPN pools do, in CIDR notation.</summary>
    public IList<string> Pools { get; } = [];

    /// <summary>The addresses or networks of inside proxies, beside those that are recognised.</summary>
    public IList<string> Proxies { get; } = [];

    /// <summary>Files of addresses, networks and domains, traffic with which is an alert. The program reads them.</summary>
    public IList<string> Watchlists { get; } = [];

    /// <summary>A file of domains, the most popular first. The program reads it.</summary>
    public string? PopularDomains { get; set; }

    /// <summary>Files in the MaxMind DB format, with the networks and countries of addresses. The program reads them.</summary>
    public IList<string> GeoDatabases { get; } = [];

    /// <summary>The Hoeffding window tests.</summary>
    public WindowOptions Windows { get; set; } = new();

    /// <summary>The close inspection of suspects.</summary>
    public ProbingOptions Probing { get; set; } = new();

    /// <summary>The test for an intruder who moves from host to host. GLR is about as quick to alarm, and costs more.</summary>
    public MovingAnomalyTest MovingTest { get; set; } = MovingAnomalyTest.ShiryaevRoberts;

    /// <summary>Shared by all the engines that are made from these settings.</summary>
    internal LocalLists Lists { get; set; } = new();

    /// <summary>The findings of the incidents that were confirmed as attacks.</summary>
    internal IReadOnlyList<Finding> Confirmed { get; private set; } = [];

    /// <summary>The rules of the settings, and then those of the incidents that were found harmless.</summary>
    internal IEnumerable<SuppressionRule> AllRules => Suppress.Concat(_harmless);

    /// <summary>Lists every mistake in these settings; each message starts with the setting's name.</summary>
    public IEnumerable<string> Validate()
    {
        if (AlertBudgetPerDay is not (>= LeastBudget and <= 1000))
            yield return "AlertBudgetPerDay must be between 0.001 and 1000.";
        foreach ((string name, IList<string> networks) in new[] { ("Home", Home), ("Pools", Pools), ("Proxies", Proxies) })
        {
            foreach (string network in networks.Where(text => !Subnet.TryParse(text, out _)))
                yield return $"{name}: '{network}' is not a network such as 10.0.0.0/8.";
        }

        if (Watchlists.Count > MostFiles)
            yield return $"Watchlists can name at most {MostFiles} files.";
        if (GeoDatabases.Count > MostFiles)
            yield return $"GeoDatabases can name at most {MostFiles} files.";
        if (Forbidden.Count > MostForbidden)
            yield return $"Forbidden can have at most {MostForbidden} rules.";
        if (Learning <= TimeSpan.Zero)
            yield return "Learning must be positive.";
        if (AcceptAfter < TimeSpan.FromMinutes(10))
            yield return "AcceptAfter must be at least 10 minutes.";
        if (Probing.Budget is < 1 or > 1024)
            yield return "Probing:Budget must be between 1 and 1024.";
        if (TimeZone != "UTC" && !TimeZoneInfo.TryFindSystemTimeZoneById(TimeZone, out _))
            yield return $"TimeZone: '{TimeZone}' is not a time zone such as Europe/Prague.";
        foreach (string name in Disabled.Except(DetectorNames.All, StringComparer.OrdinalIgnoreCase))
            yield return $"Disabled: '{name}' is not one of {string.Join(", ", DetectorNames.All)}.";
        IEnumerable<string> nested = Windows.Validate()
            .Concat(Numbered(nameof(Assets), Assets.Select(asset => asset.Validate())))
            .Concat(Numbered(nameof(Suppress), Suppress.Select(rule => rule.Validate())))
            .Concat(Numbered(nameof(Forbidden), Forbidden.Select(rule => rule.Validate())))
            .Concat(Numbered(nameof(Maintenance), Maintenance.Select(window => window.ValidateWindow())));
        foreach (string mistake in nested)
            yield return mistake;

        static IEnumerable<string> Numbered(string list, IEnumerable<IEnumerable<string>> items) =>
            items.SelectMany((mistakes, i) => mistakes.Select(mistake => $"{list}:{i}:{mistake}"));
    }

    /// <summary>The settings for one of several engines that share the alert budget equally.</summary>
    internal DetectionOptions ForOneOf(int engines)
    {
        var share = (DetectionOptions)MemberwiseClone();
        share.AlertBudgetPerDay = Math.Max(LeastBudget, AlertBudgetPerDay / engines);
        return share;
    }

    /// <summary>These settings, with what analysts have decided.</summary>
    internal DetectionOptions WithVerdicts(IReadOnlyList<SuppressionRule> harmless, IReadOnlyList<Finding> confirmed)
    {
        var decided = (DetectionOptions)MemberwiseClone();
        decided._harmless = harmless;
        decided.Confirmed = confirmed;
        return decided;
    }

    /// <summary>Whether a registered domain, in lower case, is on the site's list of popular ones. Any thread may ask.</summary>
    internal bool IsPopular(string registeredDomain) => Lists.PopularDomains.Contains(registeredDomain);

    internal TimeZoneInfo FindTimeZone() => TimeZone == "UTC" ? TimeZoneInfo.Utc : TimeZoneInfo.FindSystemTimeZoneById(TimeZone);

    internal bool IsEnabled(string detector) => !Disabled.Contains(detector, StringComparer.OrdinalIgnoreCase);
}
