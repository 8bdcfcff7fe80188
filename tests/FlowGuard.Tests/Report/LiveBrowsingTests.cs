using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using FlowGuard.Tests.Commands;
using FlowGuard.Tests.Incidents;
using FlowGuard.Tests.Service;
using static FlowGuard.Tests.Incidents.Deployment;

namespace FlowGuard.Tests.Report;

/// <summary>What an analyst does on the live page, in a real browser.</summary>
public sealed class LiveBrowsingTests
{
    private const string Markup = "<img src=x onerror=alert(1)>";

    private static readonly string[] Named =
        ["--set", "Detection:Assets:0:Network=10.1.0.12", "--set", "Detection:Assets:0:Name=Front desk"];

    [Theory]
    [InlineData(Mode.Folder)]
    [InlineData(Mode.Sharded)]
    public async Task An_incident_is_read_undisturbed_decided_and_found_again(Mode mode)
    {
        using var site = new Deployment(mode);
        site.Feed(Minutes(0, 70));
        RunningService service = site.Start(Named);
        service.WaitUntil(() => Scans(service).Length > 0, pollMilliseconds: 200);
        string id = (string)Scans(service)[0]["id"], card = $"#incident-{id}";
        await using Browser browser = await Browser.Open($"{service.Url}/{card}");

        await ReadWhileMoreHappens(browser, card, mode, () =>
        {
            site.Feed(Minutes(70, 120));
            site.WaitFor(118, service);
        });
        await Decide(browser, card, site, service);
        await LookUp(browser);
        Assert.Empty(browser.Complaints);

        await browser.Page.EvaluateExpressionAsync("scrollTo(0, 1e6)");
        Assert.Equal("The service is ready", await browser.Text("#status"));
        service.Stop();
        await browser.Refresh();
        Assert.True(await browser.IsInView("#stale"));
        Assert.StartsWith("Stale · ", await browser.Page.GetTitleAsync());

        RunningService restarted = site.Start();
        await browser.Page.GoToAsync($"{restarted.Url}/{card}");
        Assert.Matches($"(?s){Sample.Scan}.*Marked confirmed", await browser.Text(".incident[open]"));
        Assert.EndsWith($"{Served(restarted).Length} incidents", await browser.Text("h1"));
    }

    [Fact]
    public async Task A_link_opens_its_incident_in_another_partition_and_says_where_there_is_none()
    {
        using var site = new Deployment(Mode.PerPartition);
        site.Feed(Minutes(0, 5), partition: 0);
        site.Feed(Minutes(0, 75));
        RunningService service = site.Start();
        site.WaitFor(73, service);
        await using Browser browser = await Browser.Open(service.Url);
        Assert.Contains("Other partitions have 1 open or recent incident", await browser.Text("#verdict"));

        await browser.Page.EvaluateExpressionAsync($"location.hash = 'incident-{Scans(service)[0]["id"]}'");
        await browser.Page.WaitForSelectorAsync(".incident[open]");
        Assert.Contains(Sample.Scan, await browser.Text(".incident[open]"));

        await browser.Page.EvaluateExpressionAsync("location.hash = 'incident-none'");
        await browser.Page.WaitForFunctionAsync("() => document.body?.innerText.includes('The history has no incident none')");
    }

    [Fact]
    public async Task The_health_stays_in_view_and_a_phone_shows_the_exporters_headings()
    {
        using var site = new Deployment(Mode.Folder);
        site.Feed(Minutes(0, 65));
        RunningService service = site.Start("--listen-syslog", "udp://127.0.0.1:0");
        service.WaitForMetric("exporter_flows_total", 1);
        await using Browser browser = await Browser.Open(service.Url);
        await browser.Page.SetViewportAsync(new() { Width = 340, Height = 700 });
        await browser.Page.EvaluateExpressionAsync("scrollTo(0, 1e6)");

        Assert.Matches(@"^Exporter\s+Flows\s+Last flow\s+Times", await browser.Text("#exporters table"));
        Assert.True(await browser.IsInView("#exporters th:last-child"));
        Assert.InRange(await browser.Page.EvaluateExpressionAsync<int>("document.documentElement.scrollWidth"), 0, 340);

        Directory.Delete(site.Folder["inbox"], recursive: true);
        service.WaitUntil(() => !service.Get("/readyz").Text.StartsWith("ok\n", StringComparison.Ordinal), pollMilliseconds: 200);
        await browser.Refresh();
        Assert.True(await browser.IsInView("#status .alarm"));
        string alarm = (await browser.Text("#status .alarm")).Replace(" Details", "");
        Assert.All([await browser.Page.GetTitleAsync(), await browser.Text("h1")], text => Assert.StartsWith(alarm, text));
        Assert.Equal(0, await browser.Count(".quiet"));
    }

    [Fact]
    public async Task Another_page_in_the_same_browser_cannot_give_a_verdict()
    {
        using var site = new Deployment(Mode.Folder);
        site.Feed(Minutes(0, 75));
        RunningService service = site.Start();
        site.WaitFor(73, service);
        await using Browser browser = await Browser.Open(new Uri(site.Folder.Write("other.html", "<p>Another page")).AbsoluteUri);

        string[] outcomes = await browser.Page.EvaluateFunctionAsync<string[]>(
            """
            url => Promise.all(['no-cors', 'cors'].map(mode => fetch(url, {
              mode, method: 'POST', headers: { 'Content-Type': 'application/json' }, body: '{"verdict":"harmless"}',
            }).then(response => response.type, () => 'blocked')))
            """,
            $"{service.Url}/incidents/{Scans(service)[0]["id"]}/verdict");

        Assert.Equal(["opaque", "blocked"], outcomes);
        Assert.Null(Scans(service)[0]["verdict"]);
    }

    private static async Task ReadWhileMoreHappens(Browser browser, string card, Mode mode, Action more)
    {
        Assert.Equal("Copied", await browser.Press($"{card} .filter button"));
        string asOf = await browser.Text(".source");
        await browser.Page.WaitForFunctionAsync(
            "before => { refresh.once ??= refresh().then(() => { refresh.once = null; }); "
                + "return document.querySelector('.source').innerText !== before; }",
            new() { PollingInterval = 200 }, asOf);
        string focused = await browser.Page.EvaluateExpressionAsync<string>("document.activeElement.ariaLabel");
        Assert.Equal("Copy the tcpdump filter", focused);

        string lead = "#" + await browser.Page.EvaluateExpressionAsync<string>("all('#leads .list > .lead').at(-1).id");
        int rank = int.Parse(await browser.Text($"{lead} .number"));
        await browser.Page.ClickAsync($"{lead} summary");
        await browser.Page.TypeAsync($"{card} input", "Half a");
        double top = await browser.Top($"{card} input");
        more();
        await browser.Refresh();
        await browser.Page.Keyboard.TypeAsync($" note {Markup}");

        Assert.NotEqual("1", await browser.Text($"{card} .number"));
        Assert.Equal(top, await browser.Top($"{card} input"), tolerance: 1);

        // Shards have other leads by then, and the one that was opened may keep its place.
        Assert.True(int.Parse(await browser.Text($"{lead} .number")) > rank || mode == Mode.Sharded);
        Assert.True(await browser.Page.EvaluateFunctionAsync<bool>("s => all(s)[0].checkVisibility()", $"{lead} .evidence"));
        Assert.Equal(0, await browser.Count(".lead:not(:has(dd a[href*=host]))"));
    }

    private static async Task Decide(Browser browser, string card, Deployment site, RunningService service)
    {
        await Choose("harmless");
        JsonNode scan = Scans(service)[0];
        Assert.Equal(("harmless", $"Half a note {Markup}"), ((string)scan["verdict"], (string)scan["note"]));
        Assert.Matches($@"(?s)harmless\s*silenced.*{Regex.Escape(Markup)}.*Silenced by the rule", await browser.Text(card));
        Assert.Contains("1 silenced", await browser.Text(".headline"));
        Assert.Equal(0, await browser.Count("img"));

        await browser.Page.ClickAsync($"{card} button[value=none]");
        await browser.Page.WaitForSelectorAsync($"{card}:not(.silenced)");
        Assert.Null(Scans(service)[0]["verdict"]);

        await Choose("confirmed");
        string settings = site.Folder.Write("pasted.json", await browser.Text($"{card} .rule code"));
        Assert.DoesNotContain(Sample.Scan + " 999", Cli.Succeed("replay", Sample.Capture, "--config", settings).Output);
        string command = (await browser.Text($"{card} .command code")).Replace("flowguard ", "");
        string flows = Cli.Succeed(command.Split(' ').Select(word => word == "FILES" ? Sample.Capture : word)).Output;
        Assert.InRange(flows.Count('\n'), 999, 1100);

        async Task Choose(string verdict)
        {
            await browser.Page.ClickAsync($"{card} button[value={verdict}]");
            await browser.Page.WaitForSelectorAsync($"{card} button[value={verdict}][aria-pressed=true]");
        }
    }

    private static async Task LookUp(Browser browser)
    {
        await browser.Page.EvaluateExpressionAsync("location.hash = '#host-10.1.0.19'");
        Assert.Matches("(?s)^10.1.0.12 Front desk.*It is in no incident", await Ask("front DESK"));
        Assert.Matches($"(?s)^10.1.0.19.*name it\\s+{Sample.Scan}", (await Ask("10.1.0.19:51234")).Replace("NAME IT", "name it"));
        Assert.Matches("(?s)^2001:db8::7.*Not seen since 3 Mar 2025, 10:00.*in no incident", await Ask("[2001:db8::7]:443"));
        Assert.Contains("or a name that is known here", await Ask("nobody"));

        async Task<string> Ask(string text)
        {
            await browser.Page.EvaluateExpressionAsync("all('input[name=host]')[0].value = ''");
            await browser.Page.TypeAsync("input[name=host]", text);
            await Task.WhenAll(browser.Page.WaitForNavigationAsync(), browser.Page.Keyboard.PressAsync("Enter"));
            Assert.True(await browser.IsInView("#lookup :is(summary, .caveat)"));
            Assert.Equal(0, await browser.Count("#hosts .host[open]"));
            return await browser.Text("#lookup");
        }
    }
}
