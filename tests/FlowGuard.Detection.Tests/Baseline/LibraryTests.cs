using System.Text;
using System.Text.Json.Nodes;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Tests.Baseline;

public class LibraryTests
{
    private static readonly string Text = File.ReadAllText(Repository.File("src/FlowGuard.Detection/Baseline/library.json"));

    public static TheoryData<int> Seeds => [1, 2, 3];

    [Theory]
    [InlineData("LikelihoodRatio", 1)]
    [InlineData("Divergence", 1)]
    [InlineData("OwnDivergence", 1)]
    [InlineData("Connections", 1)]
    [InlineData("RepeatedShare", 1)]
    [InlineData("SteadyShare", 1)]
    [InlineData("IsNew", 1)]
    [InlineData("NetworkNovelty", 1)]
    [InlineData("ServiceShare", -1)]
    [InlineData("OtherClients", -1)]
    public void TheScoreOnlyRisesWithASignOfHarm(string name, int direction)
    {
        Forest forest = Windows.BuiltIn.Forest;
        ILookup<Input, float> thresholds = forest.Splits.ToLookup(split => split.Input, split => split.Threshold);
        Input varied = Enum.Parse<Input>(name);
        var random = new Random(1);
        int rises = 0;
        for (int trial = 0; trial < 100; trial++)
        {
            Inputs inputs = default;
            foreach (IGrouping<Input, float> input in thresholds)
                inputs.At(input.Key) = input.ElementAt(random.Next(input.Count())) + (random.Next(2) * 1e-3f);
            float[] scores =
            [
                .. thresholds[varied].Distinct().Order().Append(float.MaxValue).Select(value =>
                {
                    inputs.At(varied) = value;
                    return direction * forest.Score(inputs);
                }),
            ];
            Assert.All(scores.Zip(scores.Skip(1)), pair => Assert.True(pair.Second >= pair.First - 1e-3));
            rises += scores[^1] > scores[0] + 0.01 ? 1 : 0;
        }

        Assert.InRange(rises, 50, 100);
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void TheFilterFindsWherePollingTakesOverFromBrowsing(int seed)
    {
        var random = new Random(seed);
        Library library = Windows.BuiltIn with
        {
            Clean = StreamLaws.Learn([.. Enumerable.Range(0, 48).Select(_ => Windows.Browsing(random))], Windows.BuiltIn.Alphabet)
                .Mixture,
            Attacks = StreamLaws.Learn([.. Enumerable.Repeat(Windows.Polling(), 8)], Windows.BuiltIn.Alphabet).Mixture,
        };
        SymbolWindow window = Windows.Browsing(random);
        Assert.True(library.Filter(window, network: null).Statistic < 0);

        for (int i = 0; i < 7; i++)
            window.Add(Windows.Polling()[i]);
        (float statistic, float age) = library.Filter(window, network: null);

        Assert.True(statistic > 10);
        Assert.InRange(age, 5.5, 7.5);
        Assert.True(library.Filter(window, network: library.Attacks).Statistic < statistic / 2);
    }

    [Fact]
    public void ALibraryThatIsWrittenAgainScoresAlike()
    {
        var file = new MemoryStream();
        LibraryFile.Write(file, Windows.BuiltIn);
        Library again = Read(Encoding.UTF8.GetString(file.ToArray()));

        Assert.Equal(Windows.BuiltIn.Forest.Leaves, again.Forest.Leaves);
        Assert.Equal(Windows.BuiltIn.Forest.Splits, again.Forest.Splits);
        Assert.Equal(Windows.BuiltIn.Filter(Windows.Polling(), null).Statistic, again.Filter(Windows.Polling(), null).Statistic,
            0.3);
    }

    [Theory]
    [InlineData("version", "2", "newer FlowGuard")]
    [InlineData("centres", "[1, 2]", "no alphabet")]
    [InlineData("attacks", "[]", "laws of each sort")]
    [InlineData("clean", "[null]", "laws of each sort")]
    [InlineData("clean", """[{"weight": 1, "types": "AA==", "patterns": "AA=="}]""", "another alphabet")]
    [InlineData("inputs", """["Port"]""", "no input 'Port'")]
    [InlineData("trees", """[{"inputs": [99], "thresholds": [], "leaves": []}]""", "a tree is incomplete")]
    [InlineData("bags", "0", "bags")]
    [InlineData("joined", "[]", "each direction")]
    [InlineData("typical", "null", "not a library")]
    public void ADamagedLibraryIsRefusedWithItsNameAndTheCause(string field, string value, string cause)
    {
        JsonNode library = JsonNode.Parse(Text);
        library[field] = JsonNode.Parse(value);

        string message = Assert.Throws<InputException>(() => Read(library.ToJsonString())).Message;

        Assert.StartsWith("site.json: ", message);
        Assert.Contains(cause, message);
    }

    [Fact]
    public void ALibraryAsAWindowsEditorSavesItIsTheSame() =>
        Assert.Equal(Windows.BuiltIn.Forest.Leaves, Read("\uFEFF" + Text.ReplaceLineEndings("\r\n")).Forest.Leaves);

    private static Library Read(string text) => LibraryFile.Read(new MemoryStream(Encoding.UTF8.GetBytes(text)), "site.json");
}
