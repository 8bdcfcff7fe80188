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
        await browser.Page.EvaluateExpressionAsync("refresh()");
        await browser.Page.ClickAsync(".incident summary");
        await browser.Page.EvaluateExpressionAsync("refresh()");

        Assert.Matches($"(?s)still open.*{Sample.Scan}.*Wireshark", await browser.Text(".incident[open]"));
        Assert.Contains("Traffic mixes", await browser.Text("#baseline"), StringComparison.OrdinalIgnoreCase);
        Assert.Empty(browser.Complaints);
        Assert.All(browser.Requests, request => Assert.Matches($"^(data:|{service.Url}/$)", request));
        Assert.Contains("not reading partition 7", service.Get("/?partition=7").Text);

        service.Stop();
        await browser.Page.EvaluateExpressionAsync("refresh()");
        Assert.Equal(1, await browser.Count("#stale:not([hidden])"));

        using var restarted = new RunningService(flags);
        restarted.WaitUntil(() => restarted.Get("/").Text.Contains(Sample.Scan, StringComparison.Ordinal), pollMilliseconds: 200);
    }
}
