using System.Text.RegularExpressions;

namespace FlowGuard.Detection.Tests;

public class LayerTests
{
    private static readonly string[] Order =
    [
        "State", "Collections", "Findings", "Options", "Connections", "Streams", "Baseline", "Scoring", "Network", "Incidents",
        "Explanations", "Sharding", "Detectors",
    ];

    // An unused using directive fails the build, so the directives say what a file uses.
    [Fact]
    public void AFolderUsesOnlyThoseBelowIt()
    {
        string project = Repository.File("src/FlowGuard.Detection");
        Assert.Equal(Order.Order(), Directory.GetDirectories(project).Select(Path.GetFileName).Except(["bin", "obj"]).Order());
        Assert.Empty(
            from folder in Order
            from file in Directory.GetFiles(Path.Combine(project, folder), "*.cs", SearchOption.AllDirectories)
            from used in Regex.Matches(File.ReadAllText(file), @"using (?:static )?FlowGuard\.Detection\.(\w+)")
            where Array.IndexOf(Order, used.Groups[1].Value) > Array.IndexOf(Order, folder)
            select $"{file} uses {used.Groups[1].Value}");
    }
}
