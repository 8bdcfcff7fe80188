using System.Net;
using System.Text.Json.Nodes;
using FlowGuard.Tests.Commands;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Report;

public sealed class LivePageTests
{
    [Fact]
    public async Task The_page_follows_the_service_and_shows_open_incidents_after_a_restart()
    {
        using ScratchFolder watched = new(), state = new();
        string[] flags = ["--watch", watched.Root, "--state", state.Root, "--http", "0", "--set", "Service:WatchSettle=0"];
        using var service = new RunningService(flags);
        service.WaitForLog("is learning");
        await using Browser browser = await Browser.Open(service.Url);
        Assert.Equal("Still learning", await browser.Text("h1"));

        File.Move(watched.Write("flows.tmp", Sample.Text(Sample.Between("10:00", "11:15"))), watched["flows.csv"]);
        service.WaitForMetric("files_total", 1);
        await browser.Refresh();
        await browser.Page.ClickAsync(".incident summary");
        await browser.Refresh();

        Assert.Matches($"(?s)still open.*{Sample.Scan}.*Wireshark", await browser.Text(".incident[open]"));
        Assert.Contains("Traffic mixes", await browser.Text("#baseline"), StringComparison.OrdinalIgnoreCase);
        Assert.Empty(browser.Complaints);
        Assert.All(browser.Requests, request => Assert.Matches($"^(data:|{service.Url}/$)", request));
        Assert.Contains("not reading partition 7", service.Get("/?partition=7").Text);

        await browser.Page.TypeAsync("input[name=host]", "10.0.0.9");
        await Task.WhenAll(browser.Page.WaitForNavigationAsync(), browser.Page.Keyboard.PressAsync("Enter"));
        Assert.Matches("(?s)^10.0.0.9.*Rhythm\\s+calls .* on icmp every 60 s.*10.0.0.9 called", await browser.Text("#lookup"));
        Assert.True(await browser.Count("#lookup .timeline .steady") > 0);
        Assert.Equal("alert", Traffic.Field(FirstActivity(service.Get("/hosts/10.1.0.19").Text), "verdict"));
        Assert.Equal(HttpStatusCode.BadRequest, service.Get("/hosts/nobody").Status);
        Assert.Contains("&#39;&lt;b&gt;&#39; is not a host", service.Get("/?host=%3Cb%3E").Text);

        service.Stop();
        await browser.Refresh();
        Assert.Equal(1, await browser.Count("#stale:not([hidden])"));

        using var restarted = new RunningService(flags);
        restarted.WaitUntil(() => restarted.Get("/").Text.Contains(Sample.Scan, StringComparison.Ordinal), pollMilliseconds: 200);
        string saved = Cli.Succeed("explain", "10.1.0.19", "--state", state.Root).Output;
        Assert.Matches($"(?s)Open incidents that name it.*{Sample.Scan}.*Role +Client.*Uses .*udp/53", saved);

        static string FirstActivity(string report) => JsonNode.Parse(report)["activities"][0].ToJsonString();
    }
}
