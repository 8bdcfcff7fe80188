namespace FlowGuard.Tests.Commands;

/// <summary>The sample capture, and small inputs made of its flows.</summary>
internal static class Sample
{
    public const string Scan = "10.1.0.19 tried";

    private static readonly Lazy<string[]> Csv = new(() => Cli.Succeed("flows", "--csv", Capture).Output.TrimEnd().Split('\n'));

    private static readonly Lazy<string> Replayed = new(() => Cli.Succeed("replay", Capture, "--alerts", "-").Output);

    /// <summary>The events of its incidents, in ECS.</summary>
    public static string Alerts => Replayed.Value;

    public static string Capture => Repository.File("samples/office.pcap.gz");

    public static string Header => Csv.Value[0];

    /// <summary>CSV rows in order of time.</summary>
    public static IEnumerable<string> Rows => Csv.Value.Skip(1);

    /// <summary>The first hour, which has no attack.</summary>
    public static string Quiet => Text(Between("10:00", "11:00"));

    public static IEnumerable<string> Between(string from, string to) =>
        Rows.Where(row => string.CompareOrdinal(row[11..], from) >= 0 && string.CompareOrdinal(row[11..], to) < 0);

    public static string Text(IEnumerable<string> rows) => string.Join('\n', rows.Prepend(Header)) + "\n";
}
