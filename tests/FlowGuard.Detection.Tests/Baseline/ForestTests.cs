using FlowGuard.Detection.Baseline;

namespace FlowGuard.Detection.Tests.Baseline;

public class ForestTests
{
    [Theory]
    [InlineData(0, 1)]
    [InlineData(1, 1)]
    [InlineData(17, 3)]
    [InlineData(333, 2)]
    public void TheScoreIsExactlyThatOfWalkingEachTree(int treesPerBag, int bags)
    {
        float[] values = [float.NaN, float.NegativeInfinity, -3, -1, -0f, 0, 1e-35f, 0.5f, 1, 2, 7, float.PositiveInfinity];
        var random = new Random(1);
        Split[] splits =
        [
            .. Enumerable.Range(0, treesPerBag * bags * Forest.SplitsPerTree)
                .Select(_ => new Split((Input)random.Next(Inputs.Count), values[random.Next(2, values.Length - 1)])),
        ];
        float[] leaves =
            [.. Enumerable.Range(0, treesPerBag * bags * Forest.LeavesPerTree).Select(_ => random.NextSingle() - 0.5f)];
        var forest = new Forest(splits, leaves, bags);
        for (int trial = 0; trial < 200; trial++)
        {
            Inputs inputs = default;
            random.GetItems(values, inputs);

            Assert.Equal(Walk(0, treesPerBag) + Walk(treesPerBag, treesPerBag * bags), forest.Score(inputs));

            float Walk(int from, int to)
            {
                float sum = 0;
                for (int tree = from; tree < to; tree++)
                {
                    int node = 0;
                    while (node < Forest.SplitsPerTree && splits[(tree * Forest.SplitsPerTree) + node] is var split)
                        node = (2 * node) + (inputs.Get(split.Input) > split.Threshold ? 2 : 1);
                    sum += leaves[(tree * Forest.LeavesPerTree) + node - Forest.SplitsPerTree];
                }

                return sum;
            }
        }
    }
}
