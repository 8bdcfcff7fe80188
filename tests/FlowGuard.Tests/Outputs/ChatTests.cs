using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using FlowGuard.Alerts;
using FlowGuard.Tests.Alerts;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Outputs;

/// <summary>Messages for Slack and Teams, as a receiver on loopback gets them.</summary>
public sealed class ChatTests
{
    private const string Markup = "<!channel> *a* [b](c) & {{DATE(2025-01-01T00:00:00Z)}}";

    [Fact]
    public void Slack_and_Teams_get_the_sentence_the_reasons_and_a_link_and_names_stay_text()
    {
        using WebhookReceiver slack = new(), teams = new(), siem = new();
        CliResult run = SampleService.Run(
            "Site=Prague", "Alerts:PageUrl=https://flowguard.example/prague",
            "Detection:Assets:0:Network=10.1.0.19", $"Detection:Assets:0:Name={Markup}",
            $"Alerts:Webhooks:Slack:Url=http://{slack.Address}/hunter2", "Alerts:Webhooks:slack:Format=slack",
            $"Alerts:Webhooks:teams:Url=http://{teams.Address}/hunter2", "Alerts:Webhooks:teams:Format=teams",
            $"Alerts:Webhook=http://{siem.Address}/hunter2");

        // People get openings, escalations and closes.
        JsonNode[] events = [.. Bodies(siem).Where(
            each => (string)each["event"]["action"] != "incident-update" || each["flowguard"]["incident"]["escalated"] != null)];
        Assert.InRange(events.Length, 5, siem.Accepted.Count - 1);
        Assert.Equal((events.Length, events.Length), (slack.Accepted.Count, teams.Accepted.Count));
        Assert.Contains(events, each => ((string)each["message"]).Contains(Markup));
        foreach ((JsonNode alert, JsonNode message, JsonNode post) in events.Zip(Bodies(slack), Bodies(teams)))
        {
            string link = $"https://flowguard.example/prague/#incident-{alert["flowguard"]["incident"]["id"]}";
            string[] texts =
                [(string)alert["message"], .. alert["flowguard"]["reasons"].AsArray().Select(reason => (string)reason)];
            Assert.Equal(link, (string)alert["event"]["url"]);
            AssertSlack(message, texts, link);
            AssertTeams(post, texts, link);
        }

        Assert.Equal(
            ["Medium: Port scan at Prague", "Now High: Port scan at Prague", "Ended: Port scan at Prague"],
            Bodies(slack).Select(message => (string)message["blocks"][0]["text"]["text"]).Where(text => text.Contains("Port")));
        Assert.Contains("webhook, webhook:slack, webhook:teams", run.Error);
        Assert.DoesNotContain("hunter2", run.Error);
    }

    [Fact]
    public void Without_an_address_in_the_settings_the_link_leads_to_the_incident_on_the_page_that_is_served()
    {
        using var folder = new ScratchFolder();
        using var slack = new WebhookReceiver();
        using var service = new RunningService(SampleService
            .Flags(folder, $"Alerts:Webhook=http://{slack.Address}", "Alerts:WebhookFormat=Slack")
            .Where(flag => flag != "--stop-at-end"));
        service.WaitUntil(() => !slack.Accepted.IsEmpty);

        var link = new Uri(Regex.Match(slack.Accepted.First().Body, @"<(http[^|]+)\|").Groups[1].Value);
        Assert.Equal(service.Url, link.GetLeftPart(UriPartial.Authority));
        service.WaitUntil(() => service.Get(link.PathAndQuery).Text.Contains($"id=\"{link.Fragment[1..]}\""), 200);
    }

    [Fact]
    public void Any_text_keeps_a_message_within_the_limits_of_both_services()
    {
        string[] pieces = ["&", "<", ">", "\n", "\u202E", "😀", "é", "a", "\""];
        var random = new Random(7);
        for (int i = 0; i < 100; i++)
        {
            Alert alert = SampleAlert.Of(message: Text(4000));
            var message = new AlertMessage(alert with
            {
                Event = alert.Event with { Findings = [alert.Lead with { Reasons = [.. pieces.Select(_ => Text(900))] }] },
                Origin = new(Site: Text(100)),
                Exporters = [Text(300)],
            });

            JsonNode slack = JsonNode.Parse(SlackMessage.Render(message));
            Assert.All(slack["blocks"].AsArray(), block =>
            {
                string text = (string)block["text"]["text"];
                Assert.InRange(text.Length, 1, (string)block["type"] == "header" ? 150 : 3000);
                Assert.DoesNotMatch("[<>\u202E\uFFFD]|&(?!amp;|lt;|gt;)", text);
            });
            Assert.InRange(TeamsCard.Render(message).Length, 1, 28_000);
        }

        string Text(int most) => string.Concat(random.GetItems(random.GetItems(pieces, 2), 1 + random.Next(most)));
    }

    [Theory]
    [InlineData("Alerts:Webhooks:soc:Format=Slack", "Alerts:Webhooks:soc:Url must be a URL")]
    [InlineData("Alerts:Format=Slack", "is not one of Ecs, Ocsf, Cef")]
    [InlineData("Alerts:MinSeverity=47", "is not one of Low, Medium, High, Critical")]
    [InlineData("Alerts:PageUrl=flowguard:8642", "Alerts:PageUrl must be a URL")]
    [InlineData("Alerts:Email:To=soc", "Alerts:Email:To: 'soc' is not an address")]
    [InlineData("Alerts:Email:Server=smtp://me:hunter2@mail", "Alerts:Email:Server must be an address")]
    [InlineData("Sites:first=Prague", "'first' is not the number of a partition")]
    public void A_wrong_setting_is_named(string setting, string mistake)
    {
        CliResult result = Cli.Run("config", "--set", setting);

        Assert.Equal(2, result.ExitCode);
        Assert.Contains(mistake, result.Error);
        Assert.DoesNotContain("hunter2", result.Error);
    }

    [Fact]
    public void The_secrets_of_webhooks_and_mail_are_not_printed()
    {
        string shown = Cli.Succeed(
        [
            "config", .. SampleService.Set(
                "Alerts:Webhooks:soc:Url=https://chat.example/hunter2", "Alerts:Webhooks:soc:Headers:X-Key=hunter2",
                "Alerts:Email:User=me", "Alerts:Email:Password=hunter2"),
        ]).Output;

        Assert.Contains("\"X-Key\": \"***\"", shown);
        Assert.DoesNotContain("hunter2", shown);
    }

    private static IEnumerable<JsonNode> Bodies(WebhookReceiver receiver) =>
        receiver.Accepted.Select(request => JsonNode.Parse(request.Body));

    private static void AssertSlack(JsonNode message, string[] texts, string link)
    {
        JsonNode[] blocks = [.. message["blocks"].AsArray().Select(block => block["text"])];
        Assert.Equal(("mrkdwn", $"<{link}|Open the incident>"), ((string)blocks[^1]["type"], (string)blocks[^1]["text"]));
        Assert.All(blocks[..^1], block => Assert.Equal("plain_text", (string)block["type"]));
        string shown = string.Join('\n', blocks[..^1].Select(block => (string)block["text"]));
        Assert.DoesNotContain('<', shown + message["text"]);
        Assert.False((bool)message["mrkdwn"]);
        Assert.All(texts, text => Assert.Contains(text, System.Net.WebUtility.HtmlDecode(shown)));
    }

    private static void AssertTeams(JsonNode post, string[] texts, string link)
    {
        JsonNode attachment = Assert.Single(post["attachments"].AsArray()), card = attachment["content"];
        Assert.Equal(
            ("message", "application/vnd.microsoft.card.adaptive", "AdaptiveCard", link),
            ((string)post["type"], (string)attachment["contentType"], (string)card["type"], (string)card["actions"][0]["url"]));
        Assert.All(card["body"].AsArray(), block => Assert.Equal("RichTextBlock", (string)block["type"]));
        string shown = string.Join('\n', card["body"].AsArray().Select(block => (string)block["inlines"][0]["text"]));
        Assert.DoesNotContain("{{DATE", shown);
        Assert.All(texts, text => Assert.Contains(text, shown.Replace("{ DATE", "{DATE")));
    }
}
