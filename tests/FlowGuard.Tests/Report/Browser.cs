using System.Collections.Concurrent;
using PuppeteerSharp;

namespace FlowGuard.Tests.Report;

/// <summary>A page in headless Chromium, with all that it has asked for and complained of.</summary>
internal sealed class Browser(IBrowser browser, IPage page) : IAsyncDisposable
{
    private const int Patience = 120_000;

    public IPage Page => page;

    public ConcurrentQueue<string> Requests { get; } = [];

    public ConcurrentQueue<string> Complaints { get; } = [];

    public static async Task<Browser> Open(string url)
    {
        string[] quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"];
        IBrowser chromium = await Puppeteer.LaunchAsync(new()
        {
            ExecutablePath = SystemTool.Find("chromium"),
            Args = Environment.IsPrivilegedProcess ? [.. quiet, "--no-sandbox"] : quiet,
            DefaultViewport = new() { Width = 1200, Height = 900 },
            Timeout = Patience,
        });
        var opened = new Browser(chromium, await chromium.NewPageAsync());
        IPage page = opened.Page;
        page.DefaultTimeout = Patience;
        page.Request += (_, e) => opened.Requests.Enqueue(e.Request.Url);
        page.Console += (_, e) => opened.Complaints.Enqueue(e.Message.Text);
        page.PageError += (_, e) => opened.Complaints.Enqueue(e.Message);
        await page.GoToAsync(url);
        return opened;
    }

    /// <summary>The visible text of the first element that matches.</summary>
    public Task<string> Text(string selector) =>
        page.EvaluateFunctionAsync<string>("s => document.querySelector(s)?.innerText", selector);

    public Task<int> Count(string selector) =>
        page.EvaluateFunctionAsync<int>("s => document.querySelectorAll(s).length", selector);

    /// <summary>How far below the window's top an element begins.</summary>
    public Task<double> Top(string selector) =>
        page.EvaluateFunctionAsync<double>("s => document.querySelector(s).getBoundingClientRect().top", selector);

    /// <summary>Whether the middle of an element is in the window, with nothing over it.</summary>
    public Task<bool> IsInView(string selector) => page.EvaluateFunctionAsync<bool>(
        """
        s => {
          const element = document.querySelector(s), box = element.getBoundingClientRect();
          return element.contains(document.elementFromPoint(box.left + box.width / 2, box.top + box.height / 2));
        }
        """,
        selector);

    /// <summary>Clicks a button, and returns what it says next. That lasts only a moment, which polling can miss.</summary>
    public async Task<string> Press(string button)
    {
        await page.EvaluateFunctionAsync(
            """
            s => {
              const button = document.querySelector(s);
              window.said = undefined;
              new MutationObserver(() => { window.said ??= button.textContent; }).observe(button, { childList: true });
            }
            """,
            button);
        await page.ClickAsync(button);
        await page.WaitForFunctionAsync("() => window.said", new WaitForFunctionOptions { PollingInterval = 200 });
        return await page.EvaluateExpressionAsync<string>("window.said");
    }

    /// <summary>Does at once what the live page does every few seconds.</summary>
    public Task Refresh() => page.EvaluateExpressionAsync("refresh()");

    public ValueTask DisposeAsync() => browser.DisposeAsync();
}
