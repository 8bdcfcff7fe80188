using System.Text;
using System.Text.Json.Nodes;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Tests.Alerts;

namespace FlowGuard.Tests.Commands;

public sealed class SuppressCommandTests : IDisposable
{
    private const string Rule = """{ "Source": "10.9.9.9" }""";

    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_rule_removes_exactly_its_own_incident_of_the_sample()
    {
        string alerts = _folder.Write("alerts.jsonl", Sample.Alerts);
        List<SavedEvent> opened = Opened(alerts);

        Assert.Equal(5, opened.Count);
        Assert.All(opened, incident =>
        {
            string settings =
                _folder.Write("site.json", Cli.Succeed("suppress", alerts, "--incident", incident.IncidentId).Output);
            Cli.Succeed("replay", Sample.Capture, "--config", settings, "--alerts", _folder["left.jsonl"]);
            Assert.Equal(
                opened.Except([incident]).Select(other => other.Hosts[0]),
                Opened(_folder["left.jsonl"]).Select(other => other.Hosts[0]));
        });
    }

    [Fact]
    public void A_rule_is_added_once_with_its_end_and_reason()
    {
        const string Reason = "Bob's \"scanner\" \\ é\n2";
        string original = File.ReadAllText(Repository.File("appsettings.json")), settings = _folder.Write("site.json", original);
        string alerts = _folder.Write("alerts.jsonl", Sample.Alerts), id = Opened(alerts)[0].IncidentId[..6];
        string[] command =
            ["suppress", alerts, "--incident", id, "--until", "2031-01-31", "--reason", Reason, "--into", settings];

        Cli.Succeed(command);

        Assert.Contains("already", Cli.Succeed(command).Error);
        Assert.Contains(original.Split('\n')[1], File.ReadAllText(settings));
        SuppressionRule rule = Assert.Single(Read(settings));
        Assert.Equal(("10.1.0.19", "10.0.0.20", "2031-01-31", Reason), (rule.Source, rule.Destination, rule.Until, rule.Reason));
    }

    [Theory]
    [InlineData("", 2, "has 5 incidents. Choose one with --incident:\n  [0-9a-f]{32}  10.1.0.19 tried")]
    [InlineData("--incident nothing", 2, "has no incident 'nothing'")]
    [InlineData("--incident ID --until 01/02/2031", 2, "--until: '01/02/2031' is not a date")]
    [InlineData("--incident ID --into broken.json", 2, "broken.json, line 2, column \\d+: this is not valid JSON")]
    public void A_mistake_is_explained(string flags, int exitCode, string message)
    {
        string id = Opened(_folder.Write("alerts.jsonl", Sample.Alerts))[0].IncidentId;
        _folder.Write("broken.json", "{\n,");

        CliResult result = Cli.Shell(_folder, $"$F suppress alerts.jsonl {flags.Replace("ID", id)}");

        Assert.Equal((exitCode, "{\n,"), (result.ExitCode, File.ReadAllText(_folder["broken.json"])));
        Assert.Matches(message, result.Error);
    }

    [Theory]
    [InlineData("{}", 0)]
    [InlineData("// a\n{ /* b */ } // c", 0)]
    [InlineData("{ \"Logging\": { \"Suppress\": [] } // a, b\n, \"flowguard\": {\n\t\"Kafka\": {}, // c\n} }", 0)]
    [InlineData("{\"FlowGuard\":{\"Detection\":null}}", 0)]
    [InlineData("{\"FlowGuard\":{\"Detection\":{\"Suppress\":[ // none yet ]\n]}}}", 0)]
    [InlineData("{\"FlowGuard\":{\"Detection\":{\"Suppress\":[\r\n  {\"Port\":\"1\"} // a, ]\r\n]}}}\r\n", 1)]
    [InlineData("{\"FlowGuard\":{\"Detection\":{\"Suppress\":[{\"Port\":\"1\"} /* é */ , ]}}}", 1)]
    [InlineData("{\"FlowGuard\":{\"Detection\":{\"Suppress\":{\"0\":{\"Port\":\"1\"}}}}}", 1)]
    [InlineData("{\"FlowGuard\":{\"Detection\":{\"Suppress\":[]},\"Detection\":{\"Suppress\":[{\"Port\":\"1\"}]}}}", 1)]
    public void A_settings_file_keeps_its_text_and_its_encoding(string text, int earlier)
    {
        foreach (Encoding encoding in (Encoding[])[Encoding.UTF8, Encoding.Latin1, Encoding.Unicode, Encoding.BigEndianUnicode])
        {
            byte[] edited = RuleInsertion.AddTo([.. encoding.Preamble, .. encoding.GetBytes(text)], [Rule]);

            IList<SuppressionRule> rules = Read(_folder.Write("site.json", edited));
            string after = encoding.GetString(edited);
            Assert.Equal((earlier + 1, "10.9.9.9"), (rules.Count, rules[^1].Source));
            Assert.Equal(encoding.GetPreamble(), edited[..encoding.Preamble.Length]);
            Assert.All(System.Text.RegularExpressions.Regex.Matches(text, @"//[^\r\n]*|/\*.*?\*/"),
                comment => Assert.Contains(comment.Value, after));
            Assert.Equal(text.Contains('\r') ? after.Count('\n') : 0, after.Count('\r'));
        }
    }

    [Fact]
    public void Alerts_are_read_back_from_every_format_however_they_were_saved()
    {
        Alert alert = SampleAlert.Of(message: "a=b \\ { c");
        string ecs = Text(AlertFormat.Ecs);
        string[] texts =
        [
            ecs, Text(AlertFormat.Ocsf), Text(AlertFormat.Cef), $"<132>1 2025-03-03T11:00:00Z fg flowguard - - - {ecs}\r\n\r\n",
            JsonNode.Parse($$"""[{ "_source": {{ecs}} }]""").ToJsonString(new() { WriteIndented = true }),
        ];

        foreach (Encoding encoding in (Encoding[])[Encoding.UTF8, Encoding.Unicode])
        {
            Assert.All(texts, text =>
            {
                string path = _folder.Write("alerts", [.. encoding.Preamble, .. encoding.GetBytes(text)]);
                SavedEvent read = Assert.Single(AlertFile.Read(path, Assert.Fail));
                Assert.Equal(alert.Event.Hosts, read.Hosts);
                Assert.Equal(
                    SavedEvent.Of(alert.Event) with { Hosts = read.Hosts, Suppress = alert.Event.Annotations.Suppress }, read);
            });
        }

        List<string> warnings = [];
        Assert.Single(AlertFile.Read(_folder.Write("cut", $"{ecs}\n{ecs[..99]}"), warnings.Add));
        Assert.Contains("cut, line 2: not an alert", Assert.Single(warnings));

        string Text(AlertFormat format) => Encoding.UTF8.GetString(alert.Render(format));
    }

    private static List<SavedEvent> Opened(string path) =>
        AlertFile.Read(path, Assert.Fail).FindAll(each => each.Phase == IncidentPhase.Open);

    private static IList<SuppressionRule> Read(string path)
    {
        List<string> mistakes = [];
        Settings settings = new SettingSources(path, []).Read(mistakes);
        Assert.Empty(mistakes);
        return settings.Detection.Suppress;
    }
}
