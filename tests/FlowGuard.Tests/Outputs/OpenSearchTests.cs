using System.Text.Json.Nodes;
using FlowGuard.Tests.Alerts;
using FlowGuard.Tests.Commands;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Outputs;

/// <summary>The template and the pipeline in deploy, and the service's webhook, against the real server.</summary>
public sealed class OpenSearchTests(OpenSearchServer server)
{
    [Fact]
    public void Alerts_are_found_by_network_and_severity_and_a_repeat_is_no_second_document_and_no_refusal()
    {
        const string Index = "flowguard-alerts-sites";
        Install();
        string[] sent = [.. Serve(Index, "Prague").Output.Split('\n', StringSplitOptions.RemoveEmptyEntries)];
        int Sent(Func<string, bool> match) => sent.Count(match) is > 0 and int count ? count : throw new InvalidDataException();

        Assert.Equal(sent.Length, Count(Index, "*"));
        Assert.Equal(Sent(line => line.Contains("\"source\":{\"ip\":\"10.1.")), Count(Index, "source.ip:\"10.1.0.0/16\""));
        Assert.Equal(Sent(line => JsonNode.Parse(line)["related"].ToString().Contains("\"203.0.113.")),
            Count(Index, "related.ip:\"203.0.113.0/24\""));
        Assert.Equal(Sent(line => line.Contains("\"src_ip\":\"10.1.")), Count(Index, "flowguard.samples.src_ip:\"10.1.0.0/16\""));
        Assert.Equal(Sent(line => line.Contains("\"escalated\":true") && line.Contains("\"severity\":73")),
            Count(Index, "flowguard.incident.escalated:true AND event.severity:>=73"));
        Assert.Equal(Sent(line => Traffic.Field(line, "message").Contains(" tried ")), Count(Index, "message:tried"));

        // Elastic's rule for external alerts looks at the last minutes of this, and the flows' own time may be much older.
        Assert.Equal(sent.Length, Count(Index, "event.ingested:[now-1h TO now+1h] AND observer.name:Prague"));

        // A service that has lost its checkpoint sends everything again.
        CliResult again = Serve(Index, "Prague");
        Assert.Equal(sent.Length, again.Error.Split('\n').Count(line => line.Contains("had been delivered before")));
        Assert.DoesNotContain("refused", again.Error);
        Assert.Equal(sent.Length, Count(Index, "*"));

        Serve(Index, "Brno");
        Assert.Equal(2 * sent.Length, Count(Index, "*"));
    }

    [Fact]
    public void Every_kind_of_event_and_a_lead_are_taken_and_mapped_with_the_types_of_ECS()
    {
        const string Index = "logs-flowguard-kinds";
        Install();
        string[] documents =
        [
            .. Enum.GetValues<FlowGuard.Detection.AnomalyKind>().Select(kind => Traffic.Text(
                SampleAlert.Of(kind, FlowGuard.Detection.IncidentPhase.Close, source: "2001:db8::7").Render(default))
                .Replace("event-Close", $"{kind}")),
            .. Cli.Succeed("replay", Sample.Capture, "--leads", "-").Output.Split('\n').Take(10),
        ];
        Array.ForEach(documents, document => server.Send(HttpMethod.Post, $"{Index}/_doc", document));

        Assert.Equal(documents.Length - 10, Count(Index, "source.ip:\"2001:db8::/32\""));
        JsonObject fields = server.Send(HttpMethod.Get, $"{Index}/_field_caps?fields=*")["fields"].AsObject();
        Assert.Equal("double", TypeOf("flowguard.statistic"));
        Assert.All(
            File.ReadLines(Repository.Shared("siem/ecs-fields.csv")).Select(line => line.Split(','))
                .Where(row => row.Length > 6 && fields.ContainsKey(row[3])),
            row => Assert.Equal((row[3], row[4].Replace("match_only_", "")), (row[3], TypeOf(row[3]))));

        string TypeOf(string field) => Assert.Single(fields[field].AsObject()).Key;
    }

    private void Install()
    {
        server.Send(HttpMethod.Put, "_ingest/pipeline/flowguard", Read("pipeline.json"));
        server.Send(HttpMethod.Put, "_index_template/flowguard", Read("template.json"));

        static string Read(string name) => File.ReadAllText(Repository.File($"deploy/opensearch/{name}"));
    }

    private CliResult Serve(string index, string site) => SampleService.Run(
        $"Site={site}", $"Alerts:Webhooks:siem:Url=http://{server.Address}/{index}/_doc", "Alerts:File=-");

    private int Count(string index, string query)
    {
        server.Send(HttpMethod.Post, $"{index}/_refresh");
        return (int)server.Send(HttpMethod.Get, $"{index}/_count?q={Uri.EscapeDataString(query)}")["count"];
    }
}
