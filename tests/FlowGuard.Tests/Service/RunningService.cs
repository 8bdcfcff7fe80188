using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using System.Text.RegularExpressions;
using FlowGuard.Tests.Kafka;

namespace FlowGuard.Tests.Service;

/// <summary>A <c>flowguard run</c> process.</summary>
internal sealed class RunningService : IDisposable
{
    private static readonly HttpClient Http = new(new SocketsHttpHandler { UseProxy = false });
    private readonly ConcurrentQueue<string> _log = new(), _output = new();
    private readonly Process _process;
    private readonly Thread[] _readers;

    public RunningService(params IEnumerable<string> arguments)
        : this(Cli.StartInfo(["run", .. arguments]))
    {
    }

    public RunningService(ProcessStartInfo start)
    {
        _process = Process.Start(start);
        _readers = [Collect(_process.StandardError, _log), Collect(_process.StandardOutput, _output)];
    }

    public string Log => string.Join('\n', _log);

    public List<string> Output => [.. _output];

    public string Url => WaitForLog(@"http://[\d.:]+").Value;

    /// <summary>The flags for a mock cluster, whose rebalances wait out the session timeout.</summary>
    public static string[] On(MockKafka kafka, params string[] more) =>
    [
        "--brokers", kafka.Brokers, "--flows-topic", MockKafka.Flows, "--alerts-topic", MockKafka.Alerts, "--http", "0",
        "--set", "Kafka:Consumer:session.timeout.ms=2000", "--set", "Kafka:Consumer:heartbeat.interval.ms=200",
        "--set", "Kafka:ConnectTimeout=1m", .. more,
    ];

    /// <summary>Starts workers at once, and requires each to end with exit code 0.</summary>
    public static void RunTogether(int count, string[] arguments)
    {
        RunningService[] workers = [.. Enumerable.Range(0, count).Select(_ => new RunningService(arguments))];
        try
        {
            Array.ForEach(workers, worker => worker.Succeed());
        }
        finally
        {
            Array.ForEach(workers, worker => worker.Dispose());
        }
    }

    public Match WaitForLog(string pattern)
    {
        WaitUntil(() => Regex.IsMatch(Log, pattern));
        return Regex.Match(Log, pattern);
    }

    public void WaitUntil(Func<bool> condition, int pollMilliseconds = 20) => Wait.Until(
        () => _readers[0].IsAlive is var running
            && (condition() || (running ? false : throw new InvalidOperationException($"It ended:\n{Log}"))),
        () => Log,
        pollMilliseconds);

    public (HttpStatusCode Status, string Text) Get(string path, Action<HttpRequestMessage> adjust = null)
    {
        using var request = new HttpRequestMessage(HttpMethod.Get, Url + path);
        adjust?.Invoke(request);
        using HttpResponseMessage response = Http.Send(request);
        using var text = new StreamReader(response.Content.ReadAsStream());
        return (response.StatusCode, text.ReadToEnd());
    }

    /// <summary>The sum of the series that match a pattern.</summary>
    public double Metric(string pattern) =>
        Regex.Matches(Get("/metrics").Text, $@"^flowguard_{pattern}(\{{.*\}})? (\S+)$", RegexOptions.Multiline)
            .Sum(line => double.Parse(line.Groups[2].Value));

    public void WaitForMetric(string pattern, double atLeast) =>
        WaitUntil(() => Metric(pattern) >= atLeast, pollMilliseconds: 200);

    /// <summary>Waits for a problem of an input to be in /readyz, and requires it in the log, a metric and the page.</summary>
    public void ShowsLostInput(string headline, string words, HttpStatusCode readiness = HttpStatusCode.ServiceUnavailable)
    {
        WaitUntil(() => Get("/readyz") is var answer && answer.Status == readiness && answer.Text.Contains(words), 200);
        WaitForLog($"Input is lost: .*{Regex.Escape(words)}");
        Assert.True(Metric("input_problems") > 0);
        string page = WebUtility.HtmlDecode(Get("/").Text);
        Assert.Contains($"<title>{headline}", page);
        Assert.Matches($"(?s)<h1>{headline}((?!</section>).)*{Regex.Escape(words)}", page);
    }

    public void Signal(string name)
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Needs POSIX signals");
        using Process kill = Process.Start("sh", ["-c", $"kill -{name} {_process.Id}"]);
        kill.WaitForExit();
    }

    /// <summary>Sends SIGTERM and requires exit code 0.</summary>
    public void Stop()
    {
        Signal("TERM");
        Succeed();
    }

    public void Succeed()
    {
        Wait.Until(() => _process.HasExited && !_readers.Any(reader => reader.IsAlive), () => Log);
        Assert.True(_process.ExitCode == 0, $"Exit code {_process.ExitCode}:\n{Log}");
    }

    /// <summary>Sends SIGKILL.</summary>
    public void Kill()
    {
        _process.Kill();
        Array.ForEach(_readers, reader => reader.Join());
    }

    public void Dispose()
    {
        Kill();
        _process.Dispose();
    }

    private static Thread Collect(StreamReader stream, ConcurrentQueue<string> lines)
    {
        var reader = new Thread(() =>
        {
            while (stream.ReadLine() is { } line)
                lines.Enqueue(line);
        });
        reader.Start();
        return reader;
    }
}
