using System.Text.Encodings.Web;
using System.Text.Json.Nodes;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Lists;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Lists;

public sealed class ListCommandTests : IDisposable
{
    private const string Organization = "<b>Hosting</b> a=b";

    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Every_format_and_page_has_the_name_network_and_country_and_suppress_takes_the_name()
    {
        string networks = _folder.Write("asn.mmdb", MaxMindFile.Of(
            "203.0.113.0/24", ("autonomous_system_number", 64500), ("autonomous_system_organization", Organization)));
        string countries = _folder.Write(
            "country.mmdb", MaxMindFile.Of("203.0.0.0/16", ("country", new (string, object)[] { ("iso_code", "NL") })));
        string[] input =
        [
            _folder.Write("flows.csv", Flows("203.0.113.7")), "--set", $"Detection:GeoDatabases={networks},{countries}",
            "--set", $"Detection:Watchlists={_folder.Write("bad.txt", "bad.example")}",
        ];

        JsonNode ecs = JsonNode.Parse(Alerts("ecs", "--report", _folder["report.html"])[0]);
        Assert.Equal(
            """{"ip":"203.0.113.7","port":443,"domain":"c.bad.example","as":{"number":64500,"organization":{"name":"""
                + $$$"""
                "{{{Organization}}}"}},"geo":{"country_iso_code":"NL"}}
                """,
            ecs["destination"].ToJsonString(new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }));
        Assert.Equal(
            ("bad.txt", "bad.example"), ((string)ecs["threat"]["feed"]["name"], (string)ecs["threat"]["indicator"]["name"]));
        Assert.Contains("AS64500 &lt;b&gt;Hosting&lt;/b&gt; a=b, NL", File.ReadAllText(_folder["report.html"]));
        JsonNode peer = JsonNode.Parse(Alerts("ocsf")[0])["evidences"][0]["dst_endpoint"];
        Assert.Equal(
            ("c.bad.example", 64500, "NL"),
            ((string)peer["hostname"], (int)peer["autonomous_system"]["number"], (string)peer["location"]["country"]));
        Assert.Matches("dhost=c.bad.example .*destinationGeoCountryCode=NL .* cn3=64500 ", Alerts("cef")[0]);

        Cli.Succeed("suppress", _folder["alerts"], "--into", _folder["site.json"]);
        _folder.Write("flows.csv", Flows("203.0.113.99"));
        Assert.Empty(Alerts("ecs", "--config", _folder["site.json"]));

        string[] Alerts(string format, params string[] more)
        {
            Cli.Succeed(["replay", .. input, "--alerts", _folder["alerts"], "--alert-format", format, .. more]);
            return File.ReadAllLines(_folder["alerts"]);
        }
    }

    [Fact]
    public void A_damaged_database_is_refused_or_warned_of_and_never_stops_an_alert()
    {
        byte[] good = MaxMindFile.Of("203.0.113.0/24", ("asn", "AS64500"), ("as_name", "Hosting"), ("country_code", "NL"));
        Assert.Equal(new Whereabouts(64500, "Hosting", "NL"), Locate(good, "203.0.113.7"));
        Assert.All(["203.0.114.7", "2001:db8::1"], address => Assert.Null(Locate(good, address)));
        var random = new Random(3);
        for (int round = 0; round < 200; round++)
        {
            byte[] bytes = [.. good];
            bytes[random.Next(bytes.Length)] = (byte)random.Next(256);
            Assert.True(Record.Exception(() => Locate(bytes, "203.0.113.7")) is null or InputException);
        }

        CliResult refused = Cli.Run("config", "--set", $"Detection:GeoDatabases={_folder.Write("cut.mmdb", good[..100])}");
        Assert.Equal(2, refused.ExitCode);
        Assert.Contains("cut.mmdb: it is not a MaxMind DB", refused.Error);

        Whereabouts Locate(byte[] bytes, string address)
        {
            using var database = new GeoDatabase(_folder.Write("db.mmdb", bytes), _ => { });
            return GeoDatabase.Locate([database], Address.Parse(address));
        }
    }

    [Fact]
    public void The_service_reloads_a_list_and_keeps_the_last_good_one()
    {
        string list = _folder.Write("bad.txt", "# nothing yet\n"), watched = Directory.CreateDirectory(_folder["in"]).FullName;
        using var service = new RunningService(
            "--watch", watched, "--state", _folder["state"], "--http", "0", "--set", $"Detection:Watchlists={list}",
            "--set", "Service:WatchSettle=100ms");
        service.WaitForLog("bad.txt: it has no entries");
        _folder.Write("bad.txt", "203.0.113.7\n");
        service.WaitForLog("Reloaded the list");
        _folder.Write("bad.txt", "");
        service.WaitForLog("bad.txt: it is empty; the last good list stays in use");
        File.Move(_folder.Write("flows.csv", Flows("203.0.113.7")), Path.Combine(watched, "flows.csv"));

        service.WaitUntil(() => service.Output.Exists(alert => alert.Contains("the address is on the watchlist bad.txt")));
        service.Stop();
    }

    // Twenty minutes of one host's browsing, with one call to a peer.
    private static string Flows(string peer) =>
        "start,duration,protocol,src_ip,src_port,dst_ip,dst_port,packets,bytes,reply_packets,reply_bytes,dst_name\n"
        + string.Concat(Enumerable.Range(0, 1200).Select(i => $"{1_741_000_000 + i},1,tcp,10.0.0.5,{40_000 + i},"
            + (i == 5 ? $"{peer},443,8,900,8,4000,c.bad.example\n"
                : $"198.51.100.{i % 7},443,8,900,8,4000,w{i % 7}.example.com\n")));
}
