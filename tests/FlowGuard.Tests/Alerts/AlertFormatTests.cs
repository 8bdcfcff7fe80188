using System.Net;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Alerts;

public sealed class AlertFormatTests
{
    private static IEnumerable<JsonNode> EveryKindAndPhase =>
        from kind in Enum.GetValues<AnomalyKind>()
        from phase in Enum.GetValues<IncidentPhase>()
        select Json(
            SampleAlert.Of(kind, phase), AlertFormat.Ecs);

    [Fact]
    public void Every_field_outside_flowguard_is_an_ECS_field_of_a_fitting_type()
    {
        Dictionary<string, (string Type, bool IsArray)> schema = File.ReadLines(Repository.Shared("siem/ecs-fields.csv"))
            .Select(line => line.Split(',')).Where(row => row.Length > 6).DistinctBy(row => row[3])
            .ToDictionary(row => row[3], row => (row[4], row[6] == "array"));
        foreach ((string name, JsonNode value) in EveryKindAndPhase.Concat(Traffic.Alerts.Select(alert => JsonNode.Parse(alert)))
            .SelectMany(alert => Fields(alert, ""))
            .Where(field => !field.Name.StartsWith("flowguard.", StringComparison.Ordinal)))
        {
            (string type, bool isArray) = Assert.Contains(name, schema);
            Assert.True(isArray == value is JsonArray, name);
            Assert.All(value as JsonArray ?? (IEnumerable<JsonNode>)[value], item => Assert.True(
                type switch
                {
                    "long" => item.GetValueKind() == JsonValueKind.Number && item.AsValue().TryGetValue(out long _),
                    "date" => item.AsValue().TryGetValue(out DateTimeOffset _),
                    "ip" => IPAddress.TryParse((string)item, out _),
                    _ => type is "keyword" or "match_only_text" && item.GetValueKind() == JsonValueKind.String,
                },
                $"{name} is no {type}"));
        }
    }

    [Fact]
    public void The_manual_names_every_field()
    {
        string page = File.ReadAllText(Repository.File("docs/alerts.md"));
        Assert.All(EveryKindAndPhase.SelectMany(alert => Fields(alert, "")).Select(field => field.Name).Distinct(), name =>
            Assert.True(page.Contains($"`{name}`") || page.Contains($"`{name.Split('.')[0]}.*`"), name));
        Assert.All(Enum.GetValues<AnomalyKind>(), kind => Assert.Contains($"`{AnomalyClass.Of(kind).Name}`", page));
    }

    [Theory]
    [InlineData("baseline_deflt.json", 0)]
    [InlineData("baseline_seed1.json", 1)]
    public void Community_ids_match_the_published_vectors(string file, ushort seed)
    {
        JsonArray vectors = JsonNode.Parse(File.ReadAllText(Repository.Shared($"siem/community-id/{file}"))).AsArray();
        Assert.NotEmpty(vectors);
        Assert.All(vectors, vector => Assert.Equal((string)vector["communityid"], CommunityId.Of(
            new Flow
            {
                Protocol = (byte)vector["proto"],
                Source = Address.Parse((string)vector["saddr"]),
                Destination = Address.Parse((string)vector["daddr"]),
                SourcePort = (ushort?)vector["sport"] ?? 0,
                DestinationPort = (ushort?)vector["dport"] ?? 0,
                Known = FlowFields.Protocol | FlowFields.Ports,
            },
            seed)));
    }

    [Theory]
    [InlineData(IncidentPhase.Open, "alert", 1)]
    [InlineData(IncidentPhase.Update, "event", 2)]
    [InlineData(IncidentPhase.Close, "event", 3)]
    public void Only_an_opening_is_an_alert_and_OCSF_tells_the_phases_apart(IncidentPhase phase, string kind, int activity)
    {
        Alert alert = SampleAlert.Of(phase: phase);
        JsonNode finding = Json(alert, AlertFormat.Ocsf);
        Assert.Equal(kind, (string)Json(alert, AlertFormat.Ecs)["event"]["kind"]);
        Assert.Equal(
            (2004, activity, 200_400 + activity, 1_741_000_060_000, "incident"),
            ((int)finding["class_uid"], (int)finding["activity_id"], (int)finding["type_uid"], (long)finding["time"],
                (string)finding["finding_info"]["uid"]));
    }

    [Fact]
    public void Text_stays_text_on_one_line()
    {
        const string Message = "a=b|c\\d\r\n\"e\"";
        Alert alert = SampleAlert.Of(message: Message, source: "2001:db8::1");
        string cef = Encoding.UTF8.GetString(alert.Render(AlertFormat.Cef));

        Assert.StartsWith($"CEF:0|FlowGuard|FlowGuard|{Alert.Version}|port_scan|Port scan|8|rt=1741000060000 ", cef);
        Assert.Contains(" c6a2=2001:db8::1 ", cef);
        Assert.EndsWith("""msg=a\=b|c\\d\r\n"e" """.TrimEnd(), cef);
        Assert.Equal(@"a\|b\\", CefLine.EscapeHeader(@"a|b\"));
        Assert.Equal(Message, (string)Json(alert, AlertFormat.Ecs)["message"]);
        Assert.All(Enum.GetValues<AlertFormat>(), format => Assert.DoesNotContain((byte)'\n', alert.Render(format)));
    }

    [Fact]
    public void The_filter_selects_the_hosts_and_the_service() => Assert.Equal(
        new TrafficFilter(
            "host 10.0.4.7 and host 10.0.0.9 and tcp port 445", "ip.addr == 10.0.4.7 && ip.addr == 10.0.0.9 && tcp.port == 445"),
        TrafficFilter.For(SampleAlert.Of().Lead));

    private static JsonNode Json(Alert alert, AlertFormat format) => JsonNode.Parse(alert.Render(format));

    private static IEnumerable<(string Name, JsonNode Value)> Fields(JsonNode node, string path) =>
        node is JsonObject parts ? parts.SelectMany(part => Fields(part.Value, $"{path}.{part.Key}")) : [(path[1..], node)];
}
