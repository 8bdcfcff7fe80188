using System.Text.RegularExpressions;
using FlowGuard.Report.Recording;
using FlowGuard.Tests.Commands;

namespace FlowGuard.Tests.Report;

public sealed class ReportPageTests
{
    [Fact]
    public async Task Every_lead_links_to_a_view_of_its_host_however_many_hosts_there_are()
    {
        using var folder = new ScratchFolder();
        Cli.Succeed("simulate", "office", "--hosts", "150", "--duration", "2h", "--out", folder["office.csv"]);
        Cli.Succeed("replay", folder["office.csv"], "--report", folder["report.html"]);
        await using Browser browser = await Browser.Open(new Uri(folder["report.html"]).AbsoluteUri);

        Assert.True(await browser.Count("#hosts .host") > HostViews.MostHosts);
        Assert.True(await browser.Page.EvaluateExpressionAsync<bool>(
            "all('.lead .facts > dd:first-of-type').every(hosts => find(hosts.firstChild.hash?.slice(1) ?? ''))"));
    }

    [Fact]
    public async Task The_report_works_by_mouse_and_keyboard_at_any_width_without_the_network()
    {
        const string Markup = "<img src=x onerror=alert(1)>";
        const string Rule = """{ "Source": "10.1.0.19", "Destination": "10.0.0.20",""";
        using var folder = new ScratchFolder();
        string name = OperatingSystem.IsWindows() ? "a&amp;b.csv" : $"\"{Markup}&amp;.csv";
        string url = new Uri(folder["report.html"]).AbsoluteUri;
        string badRow = $"{Markup},{Sample.Rows.First().Split(',', 2)[1]}";
        Cli.Succeed("replay", folder.Write(name, Sample.Text(Sample.Rows.Append(badRow))), "--report", folder["report.html"],
            "--set", "Detection:Assets:0:Network=10.1.0.14", "--set", $"Detection:Assets:0:Name={Markup}");
        await using Browser browser = await Browser.Open(url);

        Assert.Equal($"{await browser.Count(".incident")} incidents", await browser.Text("h1"));
        Assert.Equal(name, await browser.Text(".source"));
        Assert.Contains(Markup, await browser.Text("#quality"));
        Assert.Equal(0, await browser.Count("img, details[open]"));
        Assert.Equal((3, 8), (await browser.Count("#traffic .chart .band"), await browser.Count("#detectors .chart .threshold")));
        Assert.Contains("Traffic mixes", await browser.Text("#baseline"), StringComparison.OrdinalIgnoreCase);

        await browser.Page.ClickAsync("#traffic .markers circle");
        string incident = await browser.Text(".incident[open]");
        Assert.All(
            [Sample.Scan, "Observed", "Usual", "10.0.0.20:1", "host 10.1.0.19 and host 10.0.0.20", "ip.addr == 10.1.0.19", Rule],
            part => Assert.Contains(part, incident));
        Assert.Equal("Copied", await browser.Press(".incident[open] button"));

        await browser.Page.FocusAsync(".incident:last-child summary");
        await browser.Page.Keyboard.PressAsync("Enter");
        Assert.Equal(2, await browser.Count(".incident[open]"));
        Assert.Matches("(?s)^Leads.*1\n.*\\d+% of alert", await browser.Text("#leads"));

        await browser.Page.EvaluateExpressionAsync("document.querySelector('a[href=\"#host-10.1.0.14\"]').click()");
        Assert.Matches(
            $"(?si)^10.1.0.14 {Regex.Escape(Markup)}.*Role\\s+Client.*least usual first"
                + "\\s+alert .*?203.0.113.65.*?Now\\s+Usual on tcp/443",
            await browser.Text(".host[open]"));
        Assert.Equal(3, await browser.Count(".host[open] .activity:first-of-type svg:has(path)"));

        await browser.Page.FocusAsync(".chart");
        await browser.Page.Keyboard.PressAsync("Home");
        await browser.Page.Keyboard.PressAsync("ArrowRight");
        Assert.StartsWith("2025-03-03 10:01:00 · ", await browser.Text("output"));

        await browser.Page.SetViewportAsync(new() { Width = 340, Height = 700 });
        Assert.InRange(await browser.Page.EvaluateExpressionAsync<int>("document.documentElement.scrollWidth"), 0, 340);
        Assert.Empty(browser.Complaints);
        Assert.Equal([url], browser.Requests.Where(request => !request.StartsWith("data:", StringComparison.Ordinal)));

        // The policy holds even if markup should get in.
        Assert.False(await browser.Page.EvaluateExpressionAsync<bool>(
            "document.body.append(Object.assign(document.createElement('script'), { text: 'window.ran = true' }));"
            + "'ran' in window"));
    }
}
