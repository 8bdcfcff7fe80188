using System.IO.Compression;
using System.Text;
using FlowGuard.Detection;
using FlowGuard.Detection.Options;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Lists;

namespace FlowGuard.Tests.Lists;

/// <summary>The lists here are synthetic, in the layouts of public feeds.</summary>
public sealed class WatchlistFileTests : IDisposable
{
    private readonly ScratchFolder _folder = new();
    private readonly List<string> _warnings = [];

    public static TheoryData<string, string> Feeds => new()
    {
        { "; DROP, by domain and network\n203.0.113.0/24 ; SBL1\n2001:db8::/32 ; SBL2\n", "203.0.113.0/24 2001:db8::/32" },
        {
            "{\"cidr\":\"203.0.113.0/24\",\"sblid\":\"SBL1\"}\n{\"type\":\"metadata\",\"terms\":\"https://feed.example/\"}",
            "203.0.113.0/24"
        },
        { "[\n {\"ip_address\": \"203.0.113.7\", \"port\": 443, \"hostname\": \"vm.cloud.example\"}\n]", "203.0.113.7" },
        { "[\"203.0.113.7\", \"bad.example\"]", "203.0.113.7 bad.example" },
        {
            "#\n\"first_seen_utc\",\"dst_ip\",\"dst_port\"\r\n\"2026-01-01 10:00:00\",\"203.0.113.7\",\"443\"\r\n# END",
            "203.0.113.7"
        },
        {
            "# \"first_seen_utc\",\"ioc_id\",\"ioc_value\",\"ioc_type\",\"fk_malware\",\"reference\"\n"
                + "\"2026-01-01 10:00:00\", \"1\", \"203.0.113.7:443\", \"ip:port\", \"win.x\", \"https://feed.example/1\"\n"
                + "\"2026-01-01 10:00:00\", \"2\", \"0123abcd\", \"md5_hash\", \"win.x\", \"https://feed.example/2\"\n"
                + "\"2026-01-01 10:00:00\", \"3\", \"bad.example\", \"domain\", \"win.x\", \"None\"\n",
            "203.0.113.7 bad.example"
        },
        {
            "# id,dateadded,url,tags,urlhaus_link\n\"1\",\"2026\",\"http://bad.example/a,b\",\"x,y\",\"https://feed.example/1\"",
            "bad.example"
        },
        { "#fields\tindicator\tindicator_type\tmeta.source\nbad.example\tIntel::DOMAIN\tfeed.example\n", "bad.example" },
        { "Domain;IP;Note\nbad.example;203.0.113.7;see feed.example\n;203.0.113.8;\n", "bad.example 203.0.113.7 203.0.113.8" },
        {
            "127.0.0.1 localhost localhost.localdomain\n::1 ip6-loopback\n0.0.0.0 a.example b.example # c.example",
            "a.example b.example"
        },
        { "203.0.113.0\t203.0.113.255\t24\t900\tSOME-AS\tUS\tabuse@feed.example\n", "203.0.113.0/24" },
        {
            "203.0.113.7\t5\n203.0.113.8#4#2#Scanner\n203.0.113.9, 203.0.113.10\n",
            "203.0.113.7 203.0.113.8 203.0.113.9 203.0.113.10"
        },
        { "203.0.113.7 - 203.0.113.20\n[2001:db8::7]:443\n203.0.113[.]9\n", "203.0.113.7-203.0.113.20 2001:db8::7 203.0.113.9" },
        { "hxxps[://]user@Bad[.]Example:8443/x?a=http://feed.example\nhttp://203.0.113.7/1.sh\n", "bad.example 203.0.113.7" },
        {
            "! rules\n||a.example^$all\n*.b.example\n.c.example.\n*.zip\nbücher.example",
            "a.example b.example c.example zip xn--bcher-kva.example"
        },
        { "2026-01-01,bad.example,feed.example\n203.0.113.7/33\nlocalhost\n1.2.3\n", "bad.example" },
    };

    public void Dispose() => _folder.Dispose();

    [Theory]
    [MemberData(nameof(Feeds))]
    public void A_feed_gives_its_entries_and_nothing_else(string text, string expected)
    {
        List<string> entries = [];
        new ListParser("list", entry =>
        {
            entries.Add(entry.Domain ?? entry.Addresses.ToString());
            return true;
        }).Parse(Encoding.UTF8.GetBytes(text));

        Assert.Equal(expected, string.Join(' ', entries));
    }

    [Fact]
    public void A_mutated_feed_is_read_or_refused_with_a_message()
    {
        var random = new Random(1);
        foreach (string feed in Feeds.Select(row => row.Data.Item1))
        {
            for (int round = 0; round < 300; round++)
            {
                byte[] text = Encoding.UTF8.GetBytes(feed)[..random.Next(feed.Length / 2, feed.Length)];
                for (int change = random.Next(4); change > 0; change--)
                    text[random.Next(text.Length)] = change == 1 ? (byte)random.Next(256) : text[random.Next(text.Length)];
                Exception thrown = Record.Exception(() => WatchlistFile.Parse("list", text, hasPopular: true, _ => { }));
                Assert.True(thrown is null or InputException, $"{Encoding.UTF8.GetString(text)}: {thrown}");
            }
        }
    }

    [Fact]
    public void Encodings_and_compression_change_nothing()
    {
        const string Text = "bad.example\r\n";
        byte[] wide = [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes(Text)];
        var zipped = new MemoryStream();
        using (var zip = new ZipArchive(zipped, ZipArchiveMode.Create))
        using (Stream entry = zip.CreateEntry("list.csv").Open())
            entry.Write(wide);

        Assert.All([[.. Encoding.UTF8.Preamble, .. Encoding.UTF8.GetBytes(Text)], wide, Gzip(wide), zipped.ToArray()],
            (byte[] bytes) =>
            Assert.Equal("bad.example", Find(Open(bytes), "www.bad.example")));
        Assert.Empty(_warnings);
    }

    [Fact]
    public void What_is_no_list_is_refused_by_name()
    {
        byte[] cut = Gzip(
            Encoding.UTF8.GetBytes(string.Join('\n', Enumerable.Range(0, 5000).Select(i => $"n{i}.example"))))[..3000];
        (byte[] Content, string Cause)[] files =
        [
            ("<html>429 from feed.example</html>"u8.ToArray(), "HTML"), (cut, "cut off"), ([1, 2, 3, 4, 5], "not text"),
            ("Too many requests\n"u8.ToArray(), "line 1 is 'Too many requests'"), ("[{\"ip\":\"203."u8.ToArray(), "JSON"),
        ];
        Assert.All(files, file => Assert.Matches(
            $"Detection:Watchlists: .*list.txt: .*{file.Cause}", Assert.ThrowsAny<Exception>(() => Open(file.Content)).Message));
    }

    [Fact]
    public void Bogons_and_skipped_lines_are_told_of()
    {
        Watchlist list = Open("0.0.0.0/8\n10.0.0.0/8\n224.0.0.0/3\n::/8\nnonsense\n203.0.113.0/24\n"u8.ToArray()).Watchlists[0];

        Assert.Equal(1, list.Ranges);
        Assert.Collection(_warnings,
            first => Assert.Contains("line 5 is 'nonsense'", first), next => Assert.Contains("4 networks", next));
    }

    [Fact]
    public void A_domain_covers_the_names_under_it_and_a_URL_only_a_host_that_is_not_popular()
    {
        string longName = new string('a', 60) + ".cloud.example";
        LocalLists lists = Open(
            Encoding.UTF8.GetBytes($"bad.example\nhttp://hacked.example/x\nhttp://raw.share.com/x\nown.share.com\n{longName}"),
            popular: "GlobalRank,TldRank,Domain,TLD\n1,1,share.com,com\n");

        Assert.Equal("bad.example", Find(lists, new string('x', 63) + ".BAD.example"));
        Assert.All(["hacked.example", "own.share.com", longName], name => Assert.Equal(name, Find(lists, name)));
        Assert.All(["notbad.example", "example", "mail.hacked.example", "raw.share.com", "b" + longName[1..]],
            name => Assert.Null(Find(lists, name)));
    }

    [Fact]
    public void The_registered_domains_at_the_top_of_a_ranking_are_popular()
    {
        string ranking = "1,com\n2,www.Shop.co.uk\n"
            + string.Concat(Enumerable.Range(3, PopularFile.Top).Select(i => $"{i},d{i}.com\n"));
        HashSet<string> popular = PopularFile.Parse("top.csv", Encoding.UTF8.GetBytes(ranking));

        Assert.All(["shop.co.uk", $"d{PopularFile.Top}.com"], domain => Assert.Contains(domain, popular));
        Assert.All(["com", "co.uk", $"d{PopularFile.Top + 2}.com"], domain => Assert.DoesNotContain(domain, popular));
    }

    [Fact]
    public void Overlapping_networks_are_searched_as_a_plain_scan_would()
    {
        var random = new Random(2);
        Subnet[] networks = [.. Enumerable.Range(0, 200).Select(_ => new Subnet(Near(), random.Next(19, 33)))];
        var list = new Watchlist("list", networks.Select(AddressRange.Of), []);

        Assert.All(Enumerable.Range(0, 5000).Select(_ => Near()), address => Assert.Equal(
            networks.Any(network => network.Contains(address)),
            list.Find(address) is { } found && Subnet.Parse(found.Entry).Contains(address)));

        Address Near() => Address.FromV4(0xC6120000 + (uint)random.Next(1 << 18));
    }

    private static string Find(LocalLists lists, string name) =>
        lists.Watchlists[0].Find(DomainName.Of(name), lists.PopularDomains)?.Entry;

    private static byte[] Gzip(byte[] bytes)
    {
        var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
            gzip.Write(bytes);
        return packed.ToArray();
    }

    private LocalLists Open(byte[] content, string popular = null)
    {
        var options = new DetectionOptions
        {
            Watchlists = { _folder.Write("list.txt", content) },
            PopularDomains = popular is null ? null : _folder.Write("popular.csv", popular),
        };
        ListFiles.Open(options, _warnings.Add);
        return options.Lists;
    }
}
