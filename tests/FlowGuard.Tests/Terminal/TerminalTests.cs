using System.Diagnostics;
using System.Text.RegularExpressions;
using FlowGuard.Commands;
using FlowGuard.Detection;
using FlowGuard.Flows.Inputs;
using FlowGuard.Terminal;
using FlowGuard.Tests.Commands;
using FlowGuard.Tests.Detection;

namespace FlowGuard.Tests.Terminal;

public sealed class TerminalTests : IDisposable
{
    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    private static string Program => Cli.StartInfo().FileName;

    [Theory]
    [InlineData(72, "")]
    [InlineData(40, "1")]
    public void The_table_fits_the_terminal_and_is_plain_with_NO_COLOR(int width, string noColour)
    {
        string screen = OnTerminal($"stty cols {width}; TERM=xterm NO_COLOR={noColour} '{Program}' replay '{Sample.Capture}'");

        string table = Regex.Replace(
            screen[screen.IndexOf("Severity", StringComparison.Ordinal)..], @"\e\[[\d;]*m|\e\[\?1[hl]\e[=>]|\r", "");
        Assert.All(table.Split('\n'), line => Assert.InRange(line.Length, 0, width));
        Assert.Contains("ports of 10.0.0.20 in", Regex.Replace(table, @"\s+", " "));
        Assert.Equal(noColour == "", screen.Contains('\e'));
    }

    [Fact]
    public void Progress_is_drawn_while_reading_goes_on_and_then_wiped()
    {
        // The input stays open until the terminal's record shows the progress.
        string input = _folder.Write("quiet.csv", Sample.Quiet);
        string screen = OnTerminal(
            $"(cat '{input}'; until grep -q flows/s '{_folder["screen"]}'; do sleep 0.1; done) | '{Program}' flows - --summary");

        Assert.Matches(@"\rReading  [\d,]+ flows  [\d,]+ flows/s *\r\r +\r\{""records""", screen);
    }

    [Fact]
    public void The_bar_gives_the_rate_and_the_time_left_and_never_wraps()
    {
        static string Line(int width) =>
            ProgressBar.Line("Reading", new ReadProgress(500_000, 0.25), TimeSpan.FromSeconds(10), width, plain: true);

        Assert.Matches("^Reading #{7}-{23} +25% +50,000 flows/s +30 s left$", Line(120));
        Assert.All(Enumerable.Range(1, 120), width => Assert.InRange(Line(width).Length, 0, width - 1));
    }

    [Theory]
    [InlineData("flows")]
    [InlineData("replay --report -")]
    [InlineData("replay --report /dev/stdout")]
    public void A_closed_pipe_is_quiet(string command)
    {
        string first = SystemTool.Run(
            "bash", "-o", "pipefail", "-c", $"'{Program}' {command} '{Sample.Capture}' 2>'{_folder["errors"]}' | head -c 1");

        Assert.Single(first);
        Assert.DoesNotMatch("flowguard:|Exception", File.ReadAllText(_folder["errors"]));
    }

    [Fact]
    public async Task Ctrl_C_keeps_the_table_the_alerts_and_the_report()
    {
        CliResult result = await Interrupted("replay", "-", "--alerts", _folder["alerts"], "--report", _folder["report"]);

        string report = File.ReadAllText(_folder["report"]);
        Assert.Equal(130, result.ExitCode);
        Assert.All([result.Output, File.ReadAllText(_folder["alerts"]), report], kept => Assert.Contains(Sample.Scan, kept));
        Assert.Contains("The replay was interrupted", report);
    }

    [Fact]
    public async Task Ctrl_C_saves_a_partial_model_beside_the_whole_one()
    {
        string model = _folder.Write("model", "whole");

        CliResult result = await Interrupted("train", "-", "--model", model);

        Assert.Equal((130, "whole"), (result.ExitCode, File.ReadAllText(model)));
        Assert.Contains("Has seen", Cli.Succeed("model", $"{model}.interrupted").Output);
    }

    [Theory]
    [InlineData("replay")]
    [InlineData("train --model model")]
    public void A_signal_before_any_flow_is_an_interruption_and_no_bad_input(string command)
    {
        // Opening the pipe for writing returns once the program has opened it for reading.
        CliResult result = Cli.Shell(_folder, $"mkfifo in; $F {command} in & exec 3>in; kill $!; wait $!");

        Assert.Equal(143, result.ExitCode);
        Assert.StartsWith("Interrupted", result.Error);
    }

    [Fact]
    public void An_interrupted_simulation_says_so_and_leaves_no_file()
    {
        CliResult result = Cli.Shell(
            _folder,
            "$F simulate office --duration 900d --out o.pcap & until [ -s o.pcap* ]; do sleep 0.1; done; kill $!; wait $!");

        Assert.Equal((143, "Interrupted, so o.pcap was not saved.\n"), (result.ExitCode, result.Error));
        Assert.Empty(Directory.GetFiles(_folder.Root));
    }

    [Fact]
    public void Ctrl_C_during_detection_stops_early_and_closes_what_was_found()
    {
        using SortedFlows flows = SortedFlows.Read([Sample.Capture], new(), Assert.Fail, null, CancellationToken.None);
        using var interruption = new CancellationTokenSource();
        var run = new EngineRun();
        run.Engine.StepClosed += _ =>
        {
            if (run.Events.Count > 0)
                interruption.Cancel();
        };

        long judged = Replayer.Run("Detecting", run.Engine, flows, interruption.Token);

        Assert.InRange(judged, 1, flows.Count * 2 / 3);
        Assert.Contains(run.Events, change => change.Phase == IncidentPhase.Close && change.Message.Contains(Sample.Scan));
    }

    // The input never ends. Once it has been written, all but a pipe's worth of it has been read.
    private static async Task<CliResult> Interrupted(params string[] arguments)
    {
        // A test run in the background inherits an ignored SIGINT.
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs GNU env");
        ProcessStartInfo start = Cli.StartInfo(["--default-signal=INT", Program, .. arguments]);
        start.FileName = SystemTool.Find("env");
        using var patience = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        using Process process = Process.Start(start);
        using CancellationTokenRegistration kill = patience.Token.Register(process.Kill);
        Task<string> output = process.StandardOutput.ReadToEndAsync(), error = process.StandardError.ReadToEndAsync();
        await process.StandardInput.WriteAsync(Sample.Text(Sample.Rows));
        SystemTool.Run("bash", "-c", $"kill -INT {process.Id}");
        await process.WaitForExitAsync();
        return new CliResult(process.ExitCode, await output, await error);
    }

    private string OnTerminal(string command)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Needs util-linux's script");
        var start = Cli.StartInfo("--quiet", "--flush", "--return", "--command", command, _folder["screen"]);
        (start.FileName, start.Environment["SHELL"]) = (SystemTool.Find("script"), "/bin/sh");
        CliResult result = Cli.Run(start);
        Assert.True(result.ExitCode == 0, result.Output + result.Error);
        return result.Output;
    }
}
