using System.CommandLine;
using FlowGuard.Testing;

namespace FlowGuard.Benchmarks.Speed;

/// <summary>Times the published program, as whole processes with default settings. Exits with 1 if it misses a target.</summary>
internal sealed class SpeedCommand : RootCommand
{
    private readonly Argument<string?> _capture =
        new("CAPTURE") { Description = "A capture to time in place of the generated one.", Arity = ArgumentArity.ZeroOrOne };

    private readonly Option<string> _program =
        new("--program") { Description = "A published flowguard to time. By default the checkout is published." };

    private readonly Option<string> _baseline = new("--baseline") { Description = "An earlier flowguard to compare with." };

    private readonly Option<string> _flows = new("--flows") { Description = "A log or a folder of real flows to time as well." };

    private readonly Option<int> _rounds =
        new("--rounds") { Description = "The pairs of runs for each ratio of replay.", DefaultValueFactory = _ => 15 };

    private readonly Option<string> _only = new("--only") { Description = "Run one group of rows." };

    public SpeedCommand()
        : base("Times the published program against its targets and peers.")
    {
        Add(_capture);
        Add(_program);
        Add(_baseline);
        Add(_flows);
        Add(_rounds);
        Add(_only.AcceptOnlyFromAmong("replay", "kafka", "limits"));
        SetAction(Run);
    }

    private static string Publish(ScratchFolder folder)
    {
        Console.Error.WriteLine("Publishing the program.");
        string project = Path.Combine(Checkout.Root, "src", "FlowGuard");
        TimedProcess.Run("dotnet", "publish", project, "-c", "Release", "-o", folder["program"], "--disable-build-servers");
        return Path.Combine(folder["program"], "flowguard");
    }

    private int Run(ParseResult command)
    {
        using var folder = new ScratchFolder();
        Console.Error.WriteLine("The inputs take up to 5 GB of temporary space, and the whole some minutes.");
        string program = command.GetValue(_program) ?? Publish(folder);
        string? only = command.GetValue(_only);
        var table = new ResultTable();
        if (only is null or "replay")
        {
            new ReplayBenchmark(program, command.GetValue(_baseline), folder, table, command.GetValue(_rounds))
                .Run(command.GetValue(_capture), command.GetValue(_flows));
        }

        if (only is null or "kafka")
            KafkaRows.Run(program, command.GetValue(_baseline), table);
        if (only is null or "limits")
            new LimitsBenchmark(program, folder, table).Run();
        return table.AllMet ? 0 : 1;
    }
}
