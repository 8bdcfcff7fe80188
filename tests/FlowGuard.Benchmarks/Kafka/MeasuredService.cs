using System.Diagnostics;
using System.Text.RegularExpressions;

namespace FlowGuard.Benchmarks.Kafka;

/// <summary>A <c>flowguard run</c> process that has been given its partitions, and its metrics as last read.</summary>
internal sealed partial class MeasuredService : IDisposable
{
    private readonly HttpClient _http = new(new SocketsHttpHandler { UseProxy = false });
    private readonly Process _process;
    private readonly string _url;
    private string _page = "";

    public MeasuredService(string program, string[] flags)
    {
        _process = Process.Start(
            new ProcessStartInfo(program, ["run", "--http", "0", .. flags]) { RedirectStandardError = true })!;
        string log = "";
        while (!log.Contains("Assigned"))
            log += _process.StandardError.ReadLine() ?? throw new InvalidOperationException($"The service ended:\n{log}");
        _url = Url.Match(log).Value;
        _ = _process.StandardError.ReadToEndAsync();
    }

    public double ProcessorSeconds => _process.TotalProcessorTime.TotalSeconds;

    public double PeakMegabytes => _process.PeakWorkingSet64 / 1e6;

    public void Refresh()
    {
        _page = _http.GetStringAsync($"{_url}/metrics").Result;
        _process.Refresh();
    }

    /// <summary>The sum of the series whose last label ends so.</summary>
    public double Metric(string name, string label = "") => Series(name, label).Sum(line => double.Parse(line.Groups[1].Value));

    /// <summary>How many series a metric has.</summary>
    public int Count(string name) => Series(name, "").Count;

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
        _http.Dispose();
    }

    private MatchCollection Series(string name, string label) =>
        Regex.Matches(_page, $@"^flowguard_{name}(?:\{{.*{label}""\}})? (\S+)$", RegexOptions.Multiline);

    [GeneratedRegex(@"http://[\d.:]+")]
    private static partial Regex Url { get; }
}
