using System.Diagnostics;
using System.Text.RegularExpressions;

namespace FlowGuard.Tests.Commands;

/// <summary>Keeps the README and the pages under docs true to the program.</summary>
public sealed class ManualTests
{
    private static readonly string Readme = File.ReadAllText(Repository.File("README.md")).ReplaceLineEndings("\n");

    private static IEnumerable<string> Pages =>
    [
        Repository.File("README.md"),
        Repository.File("samples/README.md"),
        .. Directory.GetFiles(Repository.File("docs"), "*.md"),
    ];

    [Fact]
    public void The_first_command_prints_what_the_README_shows()
    {
        string arguments = Regex.Match(Readme, "dotnet run -c Release --project src/FlowGuard -- (.+)").Groups[1].Value;
        ProcessStartInfo start = Cli.StartInfo(arguments.Split(' '));
        start.WorkingDirectory = Checkout.Root;

        string shown = Regex.Match(Readme, "(?s)```text\n(.*?)```").Groups[1].Value;
        Assert.Equal(shown, Cli.Run(start).Output.ReplaceLineEndings("\n"));
    }

    [Fact]
    public void The_worked_example_ends_in_the_alert_that_it_shows()
    {
        string shown =
            File.ReadLines(Repository.File("docs/how-detection-works.md"))
                .Single(line => line.StartsWith("    10.", StringComparison.Ordinal));

        Assert.Contains($"\"{shown.Trim()}\"", Cli.Succeed("replay", Sample.Capture, "--alerts", "-").Output);
    }

    [Fact]
    public void CI_runs_the_test_and_install_commands_of_the_README()
    {
        string scripts = File.ReadAllText(Repository.File(".ci/run")) + File.ReadAllText(Repository.File(".ci/check-install"));

        string[] commands =
        [
            "dotnet test -c Release",
            "dotnet publish src/FlowGuard --self-contained -o",
            "dotnet tool install flowguard --source artifacts",
        ];
        Assert.All(commands, command =>
        {
            Assert.Contains(command, Readme);
            Assert.Contains(command, scripts);
        });
    }

    [Fact]
    public void Every_command_in_the_manual_exists_with_its_flags()
    {
        ILookup<string, string> flags = Pages
            .SelectMany(page => Regex.Matches(File.ReadAllText(page), @"(?m)(?:^ *|`)flowguard ([a-z]+)([^`#\n|]*)"))
            .SelectMany(
                line => Regex.Matches(line.Groups[2].Value, @"--[a-z-]+").Select(flag => flag.Value).Append("--help"),
                (line, flag) => (Command: line.Groups[1].Value, Flag: flag))
            .ToLookup(use => use.Command, use => use.Flag);

        Assert.Contains("--report", flags["replay"]);
        foreach (IGrouping<string, string> command in flags)
        {
            string help = Cli.Succeed(command.Key, "--help").Output;
            Assert.Contains($"flowguard {command.Key} ", help);
            Assert.All(command, flag => Assert.Matches($@"{flag}\s", help));
        }
    }

    [Fact]
    public void Every_link_leads_to_a_file_and_a_heading()
    {
        var links = Pages.SelectMany(page => Regex.Matches(File.ReadAllText(page), @"\]\((?!https:)([^)#]*)#?([^)]*)\)").Select(
            link => (
                File: link.Groups[1].Length == 0 ? page : Path.GetFullPath(link.Groups[1].Value, Path.GetDirectoryName(page)),
                Heading: link.Groups[2].Value))).ToList();

        Assert.All(Directory.GetFiles(Repository.File("docs")), file => Assert.Contains(links, link => link.File == file));
        Assert.All(links, link => Assert.True(Path.Exists(link.File), link.File));
        Assert.All(links.Where(link => link.Heading != ""), link => Assert.Contains(link.Heading, Anchors(link.File)));
    }

    private static IEnumerable<string> Anchors(string page) => File.ReadLines(page).Where(line => line.StartsWith('#'))
        .Select(line => Regex.Replace(line.TrimStart('#', ' ').ToLowerInvariant(), @"[^\w -]", "").Replace(' ', '-'));
}
