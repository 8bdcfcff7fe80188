using System.Text;
using System.Text.Json.Nodes;
using FlowGuard.Alerts;
using FlowGuard.Detection;
using FlowGuard.Flows;
using FlowGuard.Scoring;

namespace FlowGuard.Tests.Commands;

public sealed class ScoreCommandTests : IDisposable
{
    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Traffic_and_its_saved_alerts_get_the_same_score()
    {
        JsonNode truth = JsonNode.Parse(File.ReadAllText(Repository.File("samples/office.truth.json")));
        truth["attacks"][0]["addresses"] = new JsonArray("192.0.2.1");
        string path = _folder.Write("truth.json", truth.ToJsonString());

        JsonNode card = JsonNode.Parse(Cli.Succeed("score", Sample.Capture, "--truth", path, "--json").Output);
        string table = Cli.Succeed("score", "--from-alerts", _folder.Write("alerts", Sample.Alerts), "--truth", path).Output;

        Assert.Equal(
            (5, 4, 1, 24),
            ((int)card["total"], (int)card["caught"], (int)card["other_alerts"], (int)card["other_alerts_per_day"]));
        Assert.Matches(
            $"(?s)^Caught 4 of 5 attacks, with a median delay of {card["median_delay_seconds"]} s; 1 other alert\n"
                + $"port-scan .*? missed\n.*\nother alert .*{Sample.Scan}",
            table.ReplaceLineEndings("\n"));
    }

    [Fact]
    public void An_attack_is_caught_only_by_news_of_its_hosts_in_its_time()
    {
        Label[] attacks =
        [
            Attack("update", 10, "10.0.0.1", "10.0.0.2"), Attack("old news", 100, "10.0.0.3"), Attack("late", 200, "10.0.1.0/24"),
            Attack("whole network", 300), Attack("explained", 400), Attack("its cause", 400, "10.0.0.6"),
        ];
        SavedEvent[] events =
        [
            Event("a", IncidentPhase.Open, 5, "10.0.0.1"), Event("a", IncidentPhase.Update, 12, "10.0.0.1", "10.0.0.2"),
            Event("b", IncidentPhase.Open, 90, "10.0.0.3"), Event("b", IncidentPhase.Update, 101, "10.0.0.3"),
            Event("c", IncidentPhase.Open, 216, "10.0.1.4"), Event("lead", null, 203, "10.0.1.4") with { Rank = 7 },
            Event("d", IncidentPhase.Open, 303), Event("d", IncidentPhase.Open, 303),
            Event("e", IncidentPhase.Open, 401, "10.0.0.6"), Event("f", IncidentPhase.Open, 500, "10.0.0.9"),
        ];

        var card = Scorecard.Of(new Truth(attacks, [Attack("scanner", 499, "10.0.0.9")]), events, 5 * EventTime.Minute, 0);

        Assert.Equal([2, null, null, 3, null, 1], card.Attacks.Select(result => result.Delay / EventTime.Minute));
        Assert.Equal((7, 1, 1), (card.Attacks[2].Lead.Rank, card.Leads, card.Ignored));
        Assert.Equal(["b", "c"], card.Others.Select(other => other.IncidentId));
        Assert.Equal(2 * EventTime.Minute, card.MedianDelay);
    }

    [Fact]
    public void A_truth_file_may_be_written_by_hand()
    {
        const string Text = "{ // ours\r\n\"Attacks\": [{ \"start\": \"2025-03-03 12:00\", \"end\": 1741003200, "
            + "\"addresses\": \"10.0.0.1, 10.1.0.0/16\", },],\r\n\"ignore\": [{ \"addresses\": [\"10.0.9.5\"] }] }";
        string path = _folder.Write("truth.json", [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes(Text)]);

        var truth = Truth.Read(path, TimeZoneInfo.FindSystemTimeZoneById("Europe/Prague"));

        Label attack = Assert.Single(truth.Attacks);
        Assert.Equal(("attack 1", EventTime.Hour, 2), (attack.Name, attack.End - attack.Start, attack.Addresses.Count));
        Assert.Equal(EventTime.Latest, Assert.Single(truth.Ignored).End);
    }

    [Theory]
    [InlineData("{\n\"attacks\" []}", "line 2, column 11: not valid JSON")]
    [InlineData("{}", "it has no \"attacks\"")]
    [InlineData("""[{ "start": 1, "end": 2, "hosts": [] }]""", "attack 1 has no \"addresses\"")]
    [InlineData("""[{ "start": "03/04/2025", "end": 2, "addresses": [] }]""", "attack 1: start '03/04/2025' is not a time")]
    [InlineData("""[{ "start": 3, "end": 2, "addresses": [] }]""", "attack 1 ends before it starts")]
    [InlineData("""[{ "start": 1, "end": 2, "addresses": ["web"] }]""", "attack 1: 'web' is not an address")]
    public void A_mistake_in_the_truth_is_named_with_its_place(string text, string message) => Assert.Matches(
        $"truth.json[:,] {message}",
        Assert.Throws<InputException>(() => Truth.Read(_folder.Write("truth.json", text), TimeZoneInfo.Utc)).Message);

    private static Label Attack(string name, int minute, params string[] addresses) =>
        new(name, minute * EventTime.Minute, (minute + 10) * EventTime.Minute, [.. addresses.Select(Subnet.Parse)]);

    private static SavedEvent Event(string incident, IncidentPhase? phase, int minute, params string[] hosts) => new()
    {
        Id = $"{incident} {minute}",
        IncidentId = incident,
        Phase = phase,
        Time = minute * EventTime.Minute,
        Onset = minute * EventTime.Minute,
        Message = "",
        Hosts = [.. hosts.Select(Address.Parse)],
    };
}
