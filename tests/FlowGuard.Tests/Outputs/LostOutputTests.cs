using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Outputs;

/// <summary>An output that will not work ends the service with 1, and the next start delivers its alerts.</summary>
public sealed class LostOutputTests : IDisposable
{
    private const string Run = "$F run --http off --watch in --state state --set Service:WatchSettle=0";
    private readonly ScratchFolder _folder = new();

    public LostOutputTests()
    {
        Directory.CreateDirectory(_folder["in"]);
        _folder.Write("in/flows.jsonl", Traffic.JsonLines(Traffic.Flows));
    }

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("--stop-at-end | true")]
    [InlineData("| true")]
    [InlineData(">&-")]
    public void A_closed_standard_output_loses_no_alert(string ending) => AssertKept(ending, "cannot write to standard output");

    [Theory]
    [InlineData(10_000)]
    [InlineData(1)]
    public void Stop_at_end_gives_up_on_an_output_that_keeps_failing(int queueLimit)
    {
        using var receiver = new WebhookReceiver { Status = 401 };

        AssertKept(
            $"--stop-at-end --set Service:DrainTimeout=1s --set Alerts:QueueLimit={queueLimit} "
                + $"--set Alerts:Webhook=http://{receiver.Address}/",
            "answered 401");
    }

    private void AssertKept(string ending, string cause)
    {
        CliResult failed = Cli.Shell(_folder, $"{Run} {ending}"), next = Cli.Shell(_folder, $"{Run} --stop-at-end");

        Assert.Equal((1, 0), (failed.ExitCode, next.ExitCode));
        Assert.Matches($"(?m)^flowguard: .*{cause}.*stay in the checkpoint", failed.Error);
        Assert.Equal(Traffic.Alerts, next.Output.TrimEnd().Split('\n'));
        Assert.Contains("sends alerts to standard output", next.Error);
    }
}
