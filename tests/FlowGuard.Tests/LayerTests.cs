using System.Text.RegularExpressions;
using ArchUnitNET.Domain;
using ArchUnitNET.Loader;
using static ArchUnitNET.Fluent.ArchRuleDefinition;

namespace FlowGuard.Tests;

/// <summary>Holds each project to the order of folders that docs/architecture.md draws.</summary>
public sealed class LayerTests
{
    // Simulation has one folder.
    public static TheoryData<string> Projects =>
        [.. Directory.GetDirectories(Repository.File("src")).Select(Path.GetFileName).Where(name => Sources(name).Count > 1)];

    [Theory, MemberData(nameof(Projects))]
    public void The_manual_lists_every_folder_and_no_other(string project) => Assert.Equal(
        Sources(project).Select(folder => folder.Key).Order(StringComparer.Ordinal),
        Order(project).Order(StringComparer.Ordinal));

    [Theory, MemberData(nameof(Projects))]
    public void A_folder_uses_only_those_before_it(string project)
    {
        string name = project switch { "FlowGuard" => "flowguard", "FlowGuard.Fitting" => "flowguard-fit", _ => project };
        Architecture code = new ArchLoader().LoadFilteredDirectory(AppContext.BaseDirectory, $"{name}.dll").Build();
        Dictionary<string, string> folders = FoldersOfTypes(project);
        List<string> order = Order(project);
        ILookup<int, IType> layers = code.Types.Where(type => folders.ContainsKey(Outermost(type)))
            .ToLookup(type => order.IndexOf(folders[Outermost(type)]));

        Assert.Equal(Sources(project).Count, layers.Count);
        AssertNone(
            from layer in layers
            let higher = layers.Where(other => other.Key > layer.Key).SelectMany(other => other).ToList()
            where higher.Count > 0
            from result in Types().That().Are(layer).Should().NotDependOnAny(higher).Evaluate(code)
            where !result.Passed
            select result.Description);
    }

    // The compiler copies constants and enum values, so their use leaves no trace in the compiled code.
    [Theory, MemberData(nameof(Projects))]
    public void No_file_imports_a_later_folder(string project)
    {
        List<string> order = Order(project);
        AssertNone(
            from folder in Sources(project)
            from file in folder
            from import in Regex.Matches(File.ReadAllText(file), $@"(?m)^using {Regex.Escape(project)}\.([\w.]+);")
            where order.IndexOf(import.Groups[1].Value.Replace('.', '/')) > order.IndexOf(folder.Key)
            select $"{file}: {import.Value}");
    }

    // Assert.Empty would cut each message short.
    private static void AssertNone(IEnumerable<string> faults)
    {
        string all = string.Join('\n', faults);
        Assert.True(all == "", all);
    }

    private static List<string> Order(string project)
    {
        IEnumerable<string> section = File.ReadLines(Repository.File("docs/architecture.md"))
            .SkipWhile(line => line != $"### {project}").Skip(1).TakeWhile(line => !line.StartsWith('#'));
        return [.. section.Where(line => line.StartsWith("| `", StringComparison.Ordinal))
            .SelectMany(row => row.Split('|')[1].Split(',')).Select(folder => folder.Trim(' ', '`'))];
    }

    private static ILookup<string, string> Sources(string project)
    {
        string root = Repository.File($"src/{project}");
        return Directory.GetFiles(root, "*.cs", SearchOption.AllDirectories)
            .Select(file => (File: file, Folder: Path.GetRelativePath(root, Path.GetDirectoryName(file)).Replace('\\', '/')))
            .Where(source => source.Folder.Split('/')[0] is not ("bin" or "obj"))
            .ToLookup(source => source.Folder, source => source.File);
    }

    // A public type has its library's namespace in whichever folder it is, so a namespace does not tell the layer.
    private static Dictionary<string, string> FoldersOfTypes(string project) => (
        from folder in Sources(project)
        from text in folder.Select(File.ReadAllText)
        let space = Regex.Match(text, @"(?m)^namespace (\S+);")
        from name in space.Success ? Declared(text).Select(name => $"{space.Groups[1].Value}.{name}") : ["Program"]
        select (name, folder.Key)).Distinct().ToDictionary();

    private static IEnumerable<string> Declared(string text) => Regex
        .Matches(text, @"(?m)^(?:public|internal) (?:[a-z]+ )*(?:class|struct|record|interface|enum|delegate \S+) (\w+)")
        .Select(declaration => declaration.Groups[1].Value);

    private static string Outermost(IType type) => type.FullName.Split('+', '/', '`')[0];
}
