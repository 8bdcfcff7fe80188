using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text.Json;
using FlowGuard.Detection.Baseline;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Writing;
using FlowGuard.Simulation;
using FlowGuard.Tests.Detection;
using FlowGuard.Tests.Service;
using static FlowGuard.Tests.Detection.Staging;

namespace FlowGuard.Tests.Fitting;

/// <summary>The fitting program on a folder of synthetic cases, and the program with what it wrote.</summary>
public sealed class FitTests : IDisposable
{
    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_fold_is_fitted_without_its_cases_or_any_background_and_the_library_finds_what_it_was_taught()
    {
        Assert.SkipUnless(RuntimeInformation.ProcessArchitecture == Architecture.X64, "LightGBM's package is for x86-64.");
        Write("train.jsonl", (OfficeOf(3) with { Hosts = 10 }).Flows());
        _folder.Write("background.jsonl", "This is no traffic, and must not be read.");
        Write("0.jsonl", Channel(2, 7001));
        Write("1.jsonl", Channel(3, 7002));
        _folder.Write("cases.json", JsonSerializer.Serialize(Enumerable.Range(0, 2).Select(fold => new
        {
            name = $"case-{fold}",
            home = "10.0.0.0/8,fd00::/8",
            train = (string[])["train.jsonl"],
            test = (string[])["background.jsonl", $"{fold}.jsonl"],
            overlay = true,
            fold,
            attacks = new[] { new { name = $"channel-{fold}", start = "2025-03-03T11:10:00Z", end =
                "2025-03-03T12:10:00Z", addresses = (string[])[] } },
        })));

        Fit("first");
        Write("0.jsonl", Channel(6, 7003));
        Fit("second");

        Assert.Equal(File.ReadAllText(_folder["first/0.json"]), File.ReadAllText(_folder["second/0.json"]));
        Assert.NotEqual(File.ReadAllText(_folder["first/1.json"]), File.ReadAllText(_folder["second/1.json"]));
        string flows = Write("new.jsonl", (OfficeOf(2.5) with { Hosts = 10, Seed = 2 }).With(Channel(2.5, 7004)));
        string leads = _folder["leads.jsonl"];
        string alerts = Cli.Succeed(
            "replay", flows, "--alerts", "-", "--leads", leads, "--set", $"Detection:Library={_folder["first/library.json"]}")
                .Output;
        Assert.Contains($"{Stranger} on tcp/7004", alerts + File.ReadLines(leads).FirstOrDefault());
    }

    [Fact]
    public void Single_captures_teach_the_laws_of_names_and_the_first_hour()
    {
        Assert.SkipUnless(RuntimeInformation.ProcessArchitecture == Architecture.X64, "LightGBM's package is for x86-64.");
        Write("office.jsonl", (OfficeOf(2.5) with { Hosts = 5 }).With(Channel(2, 7001)));
        IEnumerable<Flow> browsing = (OfficeOf(2) with { Hosts = 3, Seed = 2 }).Flows().Where(flow => flow.Start >= At(70)).Named();
        using (FileStream file = File.Create(_folder["capture.jsonl"]))
        using (var writer = FlowWriter.JsonLines(file, withNames: true))
            writer.Write([.. browsing.Concat(Channel(2, 80).SelectMany(flow => flow.Claiming("", NameSource.Http))).Order()]);
        string attacks = $$"""
            "home": "10.0.0.0/8,fd00::/8", "attacks": [
              {"name": "bot", "start": "2025-03-03T11:10:00Z", "end": "2025-03-03T12:10:00Z", "addresses": ["{{Stranger}}"]}]
            """;
        _folder.Write("cases.json", $$"""
            [{"name": "office", "train": ["office.jsonl"], "test": [], {{attacks}}},
             {"name": "capture", "train": [], "test": ["capture.jsonl"], "fold": 0, {{attacks}}}]
            """);

        Fit("out");

        (Library with, Library without) = (LibraryFile.Read(_folder["out/library.json"]), LibraryFile.Read(_folder["out/0.json"]));
        Assert.True(with.Names.Attacks[(int)NameTrait.UnnamedTcp] > 2 * with.Names.Clean[(int)NameTrait.UnnamedTcp]);
        Assert.Equal(without.Names.Attacks, without.Names.Clean);
        Assert.NotEqual(with.Opening.Flows, with.Opening.Named);
    }

    [Theory]
    [InlineData(null, "cases.json: no such file")]
    [InlineData("[\n{\"name\": \"a\"}]", "cases.json: line 2")]
    [InlineData("""[{"name": "a", "home": "here", "train": ["x"], "test": []}]""", "case 1: 'here' is not a network")]
    [InlineData("""[{"name": "a", "home": "10.0.0.0/8", "train": ["x"], "test": [], "fold": 7}]""", "a fold is from 0 to 4")]
    [InlineData("""[{"name": "a", "home": "10.0.0.0/8", "train": ["x.csv"], "test": []}]""", "x.csv")]
    [InlineData("[]", "no case")]
    public void A_mistake_in_the_cases_is_explained(string? cases, string message)
    {
        if (cases is not null)
            _folder.Write("cases.json", cases);

        CliResult result = Run("out");

        Assert.Equal(1, result.ExitCode);
        Assert.Contains(message, result.Error);
        Assert.DoesNotContain("   at ", result.Error);
    }

    [Theory]
    [InlineData("replay")]
    [InlineData("run")]
    public void A_library_that_cannot_be_read_stops_the_program_before_it_starts(string command)
    {
        string library = _folder.Write("site.json", "{}");
        string[] input = command == "run" ? ["--watch", _folder.Root, "--state", _folder["state"]] : [Commands.Sample.Capture];

        CliResult result = Cli.Run([command, .. input, "--alerts", "-", "--set", $"Detection:Library={library}"]);

        Assert.Equal(2, result.ExitCode);
        Assert.Contains($"Detection:Library: {library}: line 1: not a library", result.Error);
    }

    private static List<Flow> Channel(double perMinute, int port) =>
        Repeat(70, 60, perMinute, (net, time, _) => net.Tcp(time, Office.Desk(3), Stranger, port, 400, 300, 0.2));

    private string Write(string name, IEnumerable<Flow> flows) => _folder.Write(name, Traffic.JsonLines([.. flows]));

    private void Fit(string output)
    {
        CliResult result = Run(output);
        Assert.True(result.ExitCode == 0, result.Error);
    }

    private CliResult Run(string output) => Cli.Run(new ProcessStartInfo(
        "dotnet", [Path.Combine(AppContext.BaseDirectory, "flowguard-fit.dll"), _folder.Root, "--out", _folder[output]])
    {
        RedirectStandardInput = true,
        RedirectStandardOutput = true,
        RedirectStandardError = true,
    });
}
