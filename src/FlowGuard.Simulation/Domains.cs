namespace FlowGuard.Simulation;

/// <summary>The names of simulated servers, all under the top-level domain that is reserved for examples (RFC 2606).</summary>
internal static class Domains
{
    public const string TimeServer = "time.clockpool.example", UpdateServer = "updates.desktopsystem.example";
    public const string ChatServer = "chat.teamtalk.example";

    private const string Base32 = "abcdefghijklmnopqrstuvwxyz234567";

    private static readonly string[] Words =
        ("daily news city travel market home garden book music photo weather sport health food cloud green river north star "
        + "light house work shop bank school movie game world local open smart fresh blue stone bridge field paper coffee table "
        + "motor ocean forest office studio design money career family nature science ticket hotel kitchen fashion review guide "
        + "planet silver summer valley harbor island street corner window letter story radio video craft trade point").Split(' ');

    private static readonly string[] Hosts = ["www", "www", "static", "www", "cdn", "api", "img"];

    /// <summary>That of a site, by its rank in popularity. The first 5,000 have a domain each.</summary>
    public static string Site(int rank) => $"{Hosts[rank % Hosts.Length]}.{TwoWords(rank)}.example";

    public static string MailServer(int rank) => $"mx.{TwoWords(rank)}.example";

    public static string Cloud(int service) => $"api.{TwoWords(service)}apps.example";

    /// <summary>A domain that looks ordinary, and that clean traffic never touches.</summary>
    public static string Attacker(Random random) =>
        $"{random.Pick(Words)}-{random.Pick(["status", "sync", "metrics", "check"])}.example";

    /// <summary>A domain of random letters, as malware generates them.</summary>
    public static string Generated(Random random) =>
        $"{new string(random.GetItems(Base32.AsSpan(0, 26), random.Next(12, 20)))}.example";

    /// <summary>Random data as a tunnel encodes it.</summary>
    public static string Encoded(Random random, int length) => new(random.GetItems(Base32.AsSpan(), length));

    private static string TwoWords(int number) =>
        Words[number % Words.Length] + Words[((number / Words.Length) + (7 * number) + 1) % Words.Length];
}
