using System.Collections.Concurrent;
using System.Text.Json;
using System.Text.Json.Serialization;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;
using FlowGuard.Statistics.Clustering;
using FlowGuard.Statistics.Hoeffding;

namespace FlowGuard.Detection.Baseline;

/// <summary>A <see cref="Library"/> as JSON. docs/fitting.md describes the fields.</summary>
internal sealed record LibraryFile(
    int Version,
    string[] Credits,
    float[] Centres,
    LibraryFile.LawEntry[] Clean,
    LibraryFile.LawEntry[] Attacks,
    string[] Inputs,
    float[] Typical,
    int Bags,
    LibraryFile.TreeEntry[] Trees,
    RarityLine[] Joined,
    RarityLine Divergence,
    LibraryFile.NameEntry[]? Names = null,
    LibraryFile.OpeningEntry? Opening = null)
{
    private const int CurrentVersion = 1, MostLaws = 256, MostBytes = 16 << 20;

    private static readonly Lazy<Library> Embedded = new(() =>
    {
        using Stream content = typeof(LibraryFile).Assembly.GetManifestResourceStream("library.json")!;
        return Read(content, "the built-in library");
    });

    // All the engines of a service share what was read when it started.
    private static readonly ConcurrentDictionary<string, Library> Named = new();

    /// <summary>The library that the settings name, or else the built-in one.</summary>
    /// <inheritdoc cref="Read(string)"/>
    public static Library Of(DetectionOptions options) =>
        string.IsNullOrWhiteSpace(options.Library) ? Embedded.Value : Named.GetOrAdd(options.Library, Read);

    /// <exception cref="InputException">The file cannot be read, or is no library.</exception>
    public static Library Read(string path)
    {
        try
        {
            using FileStream content = File.OpenRead(path);
            return content.CanSeek && content.Length > MostBytes
                ? throw new InputException($"{path}: not a library; it is larger than {MostBytes >> 20} MB")
                : Read(content, path);
        }
        catch (Exception e) when (e is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new InputException($"{path}: no such file", e);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{path}: {(Directory.Exists(path) ? "a folder, not a library's file" : e.Message)}", e);
        }
    }

    /// <inheritdoc cref="Read(string)"/>
    public static Library Read(Stream content, string name)
    {
        try
        {
            LibraryFile file = JsonSerializer.Deserialize(content, LibraryJson.Default.LibraryFile)
                ?? throw new InvalidDataException("it is empty");
            return file.Version <= CurrentVersion ? file.ToLibrary() : throw new InputException(
                $"{name}: a library of a newer FlowGuard (version {file.Version}; this one reads {CurrentVersion})");
        }
        catch (JsonException e)
        {
            throw new InputException($"{name}: line {e.LineNumber + 1}: not a library; flowguard-fit writes one", e);
        }
        catch (InvalidDataException e)
        {
            throw new InputException($"{name}: the library is damaged ({e.Message}); fit it again", e);
        }
    }

    public static void Write(Stream output, Library library)
    {
        Forest forest = library.Forest;
        Inputs typical = library.Typical;
        var file = new LibraryFile(
            CurrentVersion,
            [.. library.Credits],
            library.Alphabet.Centres.Coordinates.ToArray(),
            LawEntry.Of(library.Clean),
            LawEntry.Of(library.Attacks),
            Enum.GetNames<Input>(),
            [.. typical],
            forest.Bags,
            TreeEntry.Of(forest),
            library.Joined,
            library.Divergence,
            [.. Enum.GetValues<NameTrait>().Select(trait =>
                new NameEntry($"{trait}", library.Names.Attacks[(int)trait], library.Names.Clean[(int)trait]))],
            library.Opening is { } opening ? new OpeningEntry(TreeEntry.Of(opening.Forest), opening.Flows, opening.Named) : null);

        // A line for each law and each tree.
        using var text = new StreamWriter(output, leaveOpen: true);
        text.Write(JsonSerializer.Serialize(file, LibraryJson.Default.LibraryFile).Replace("},{", "},\n{") + "\n");
    }

    private static void Require(bool holds, string fault)
    {
        if (!holds)
            throw new InvalidDataException(fault);
    }

    private static LawMixture Mixture(LawEntry[] laws)
    {
        Require(laws.Length is > 0 and <= MostLaws && Array.TrueForAll(laws, law => law is { Weight: > 0 and <= 1 }),
            $"it needs 1 to {MostLaws} laws of each sort, each with a weight up to 1");
        return new LawMixture(
            [.. laws.Select(law => new StreamLaw(Chain(law.Types, ShapeAlphabet.Size), Chain(law.Patterns, Symbol.Patterns)))],
            [.. laws.Select(law => (double)law.Weight)]);
    }

    private static Law Chain(byte[] costs, int symbols)
    {
        Require(costs.Length == (symbols + 1) * symbols, "a law is of another alphabet");
        double[] probabilities = Array.ConvertAll(costs, LawEntry.Probability);
        for (int row = 0; row <= symbols; row++)
            Law.Normalise(probabilities.AsSpan(row * symbols, symbols));
        return new Law(probabilities[..^symbols], probabilities[^symbols..]);
    }

    private static Forest ForestOf(TreeEntry[] trees, Input[] inputs, int bags)
    {
        Require(Array.TrueForAll(trees, tree => tree?.IsComplete(inputs.Length) == true), "a tree is incomplete");
        Require(bags > 0 && trees.Length % bags == 0, "its bags are not of one size");
        return new Forest(
            [.. trees.SelectMany(tree => tree.Inputs.Zip(tree.Thresholds, (input, above) => new Split(inputs[input], above)))],
            [.. trees.SelectMany(tree => tree.Leaves)],
            bags);
    }

    private static NameLaws NameLawsOf(NameEntry[] entries)
    {
        Require(entries.Select(entry => entry?.Trait).SequenceEqual(Enum.GetNames<NameTrait>())
            && Array.TrueForAll(entries, entry => entry is { Attacks: > 0 and <= 1, Clean: > 0 and <= 1 }),
            "it needs two shares for each trait of names");
        return new NameLaws([.. entries.Select(entry => entry.Attacks)], [.. entries.Select(entry => entry.Clean)]);
    }

    private Library ToLibrary()
    {
        Require(Centres.Length % Shape.Dimensions == 0 && Centres.Length / Shape.Dimensions is > 0 and < ShapeAlphabet.Size
            && Array.TrueForAll(Centres, value => value is >= 0 and <= 16), "its centres are no alphabet");
        Input[] inputs = Array.ConvertAll(Inputs, name => Enum.TryParse(name, out Input input) && Enum.IsDefined(input)
            ? input
            : throw new InvalidDataException($"this FlowGuard has no input '{Flows.Text.Names.Printable(name ?? "")}'"));
        Require(Typical.Length == inputs.Length, "it needs a typical value for each input");
        Require(Joined.Length == Directions.Count
            && Joined.Append(Divergence).Concat(Opening is null ? [] : [Opening.Flows, Opening.Named])
                .All(line => line is { Slope: > 0 and < 100, Intercept: > -1000 and < 1000 }),
            "it needs a score for each direction, which rises with its statistic");

        Inputs typical = default;
        for (int i = 0; i < inputs.Length; i++)
            typical.At(inputs[i]) = Typical[i];
        return new Library
        {
            Alphabet = new ShapeAlphabet(new Centres(Centres, Shape.Dimensions)),
            Clean = Mixture(Clean),
            Attacks = Mixture(Attacks),
            Forest = ForestOf(Trees, inputs, Bags),
            Names = Names is null ? NameLaws.Even : NameLawsOf(Names),
            Opening = Opening is null ? null
                : new OpeningModel(ForestOf(Opening.Trees, inputs, bags: 1), Opening.Flows, Opening.Named),
            Typical = typical,
            Joined = Joined,
            Divergence = Divergence,
            Credits = Credits,
        };
    }

    /// <summary>Each chain is its transitions row by row, and then its shares, as minus 16 times their logarithms.</summary>
    internal sealed record LawEntry(float Weight, byte[] Types, byte[] Patterns)
    {
        private const double StepsPerNat = 16;

        public static LawEntry[] Of(LawMixture mixture) =>
            [.. mixture.Laws.Select((law, i) => new LawEntry(mixture.Weights[i], Costs(law.Types), Costs(law.Patterns)))];

        public static double Probability(byte cost) => Math.Exp(-cost / StepsPerNat);

        private static byte[] Costs(Law law) => Array.ConvertAll<double, byte>(
            [.. law.LogTransitions, .. law.LogShares], log => (byte)Math.Min(byte.MaxValue, Math.Round(-StepsPerNat * log)));
    }

    internal sealed record NameEntry(string Trait, float Attacks, float Clean);

    internal sealed record OpeningEntry(TreeEntry[] Trees, RarityLine Flows, RarityLine Named);

    /// <summary>Its inputs are places in the file's list of them.</summary>
    internal sealed record TreeEntry(int[] Inputs, float[] Thresholds, float[] Leaves)
    {
        public static TreeEntry[] Of(Forest forest) =>
        [
            .. forest.Splits.Chunk(Forest.SplitsPerTree).Zip(forest.Leaves.Chunk(Forest.LeavesPerTree), (splits, leaves) =>
                new TreeEntry([.. splits.Select(split => (int)split.Input)], [.. splits.Select(split => split.Threshold)], leaves)),
        ];

        public bool IsComplete(int inputs) =>
            Inputs.Length == Forest.SplitsPerTree && Array.TrueForAll(Inputs, input => (uint)input < inputs)
            && Thresholds.Length == Forest.SplitsPerTree
            && Leaves.Length == Forest.LeavesPerTree && Array.TrueForAll(Leaves, leaf => Math.Abs(leaf) < 1000);
    }
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(LibraryFile))]
internal sealed partial class LibraryJson : JsonSerializerContext;
