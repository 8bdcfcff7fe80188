using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Outputs;

/// <summary>
/// Holds the manual's recipe to what the "External Alerts" rule asks: event.kind is alert, and event.ingested, or without it
/// @timestamp, lies within the last two minutes.
/// </summary>
public sealed class ElasticRecipeTests
{
    [Fact]
    public void The_pipeline_that_Filebeat_names_stamps_each_alert_with_its_time_of_ingestion()
    {
        string page = File.ReadAllText(Repository.File("docs/alerts.md")).ReplaceLineEndings("\n");
        Match pipeline = Regex.Match(page, @"(?s)PUT _ingest/pipeline/(\S+)\n(.*?)```");
        JsonNode set = Assert.Single(JsonNode.Parse(pipeline.Groups[2].Value)["processors"].AsArray())["set"];

        Assert.Matches($@"(?m)^ +pipeline: {pipeline.Groups[1].Value}$", page);
        Assert.Equal(("event.ingested", "{{{_ingest.timestamp}}}"), ((string)set["field"], (string)set["value"]));

        // The time must be Elasticsearch's: one of ours would be old after a retry, and would make a repeat differ.
        Assert.All(Traffic.Alerts, alert => Assert.Null(JsonNode.Parse(alert)["event"]["ingested"]));
    }
}
